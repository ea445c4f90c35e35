import { fromHex } from '../bytes.ts';
import { ALL_UP, CTRL, KEYS, type KeyEvent, type KeyState, stateAfter, usageOf } from './keys.ts';

export type ScanSet = 1 | 2 | 3;

const EXTENDED = 0xe0;
const BREAK = 0xf0;
const SET_1_BREAK = 0x80;

// In sets 1 and 2, Pause has a long make code and no break code; with Ctrl it is Break, an ordinary extended key.
// Print Screen wraps itself in a make and break of a shift key that does not exist.
const PAUSE = { 1: 'e11d45e19dc5', 2: 'e11477e1f014f077' };
const FALSE_SHIFT = { 1: 0xe02a, 2: 0xe012 };

function encode(code: number, down: boolean, set: ScanSet): number[] {
  const prefix = code > 0xff ? [EXTENDED] : [];
  const low = code & 0xff;
  if (down) return [...prefix, low];
  return set === 1 ? [...prefix, low | SET_1_BREAK] : [...prefix, BREAK, low];
}

export function scanCodes({ key, down }: KeyEvent, modifiers: number, set: ScanSet): Buffer {
  const codes = encode(key.scan[set - 1] as number, down, set);
  if (set === 3) return Buffer.from(codes);
  if (key.code === 'Pause' && !(modifiers & CTRL)) return fromHex(down ? PAUSE[set] : '');
  if (key.code !== 'PrintScreen') return Buffer.from(codes);
  const shift = encode(FALSE_SHIFT[set], down, set);
  return Buffer.from(down ? [...shift, ...codes] : [...codes, ...shift]);
}

/** The make or break code that starts at `start`, with its prefixes. Undefined where the bytes end within it. */
function codeAt(bytes: Buffer, start: number, set: ScanSet): { code: number; down: boolean; end: number } | undefined {
  let high = 0;
  let down = true;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte === EXTENDED) high = EXTENDED << 8;
    else if (set === 1) return { code: high | (byte & ~SET_1_BREAK), down: byte < SET_1_BREAK, end: at + 1 };
    else if (byte === BREAK) down = false;
    else return { code: high | byte, down, end: at + 1 };
  }
  return undefined;
}

/** What a host's keyboard controller does. Each state has the offset after its code. Other codes are passed over. */
export function statesOfScanCodes(bytes: Buffer, set: ScanSet): (KeyState & { end: number })[] {
  const usages = new Map(KEYS.toReversed().map((key) => [key.scan[set - 1], key.usage]));
  const pause = set === 3 ? undefined : fromHex(PAUSE[set]);
  const states: (KeyState & { end: number })[] = [];
  let end = 0;
  const move = (usage: number | undefined, down: boolean): void => {
    if (usage !== undefined) states.push(Object.assign(stateAfter(states.at(-1) ?? ALL_UP, usage, down), { end }));
  };
  for (let next = codeAt(bytes, 0, set); next; next = codeAt(bytes, end, set)) {
    if (pause && bytes[end] === pause[0] && pause.equals(bytes.subarray(end, end + pause.length))) {
      end += pause.length;
      move(usageOf('Pause'), true);
      move(usageOf('Pause'), false);
    } else {
      end = next.end;
      move(usages.get(next.code), next.down);
    }
  }
  return states;
}
