import { fromHex } from '../bytes.ts';
import { FIRST_MODIFIER_USAGE, KEYS, type KeyEvent, type KeyState, MODIFIER, usageOf } from './keys.ts';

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
  if (key.code === 'Pause' && !(modifiers & (MODIFIER.leftCtrl | MODIFIER.rightCtrl)))
    return fromHex(down ? PAUSE[set] : '');
  if (key.code !== 'PrintScreen') return Buffer.from(codes);
  const shift = encode(FALSE_SHIFT[set], down, set);
  return Buffer.from(down ? [...shift, ...codes] : [...codes, ...shift]);
}

/** What a host's keyboard controller does. Each state has the offset after its code. Other codes are passed over. */
export function statesOfScanCodes(bytes: Buffer, set: ScanSet): (KeyState & { end: number })[] {
  const usages = new Map(KEYS.toReversed().map((key) => [key.scan[set - 1], key.usage]));
  const pause = set === 3 ? undefined : fromHex(PAUSE[set]);
  const states: (KeyState & { end: number })[] = [];
  let modifiers = 0;
  let prefix = 0;
  let released = false;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] as number;
    if (byte === pause?.[0] && pause.equals(bytes.subarray(index, index + pause.length))) {
      index += pause.length - 1;
      states.push({ modifiers, usage: usageOf('Pause'), end: index + 1 }, { modifiers, usage: 0, end: index + 1 });
    } else if (byte === EXTENDED) prefix = EXTENDED << 8;
    else if (byte === BREAK && set !== 1) released = true;
    else {
      const down = set === 1 ? byte < SET_1_BREAK : !released;
      const usage = usages.get(prefix | (set === 1 ? byte & ~SET_1_BREAK : byte));
      prefix = 0;
      released = false;
      if (usage === undefined) continue;
      const bit = usage >= FIRST_MODIFIER_USAGE ? 1 << (usage - FIRST_MODIFIER_USAGE) : 0;
      modifiers = down ? modifiers | bit : modifiers & ~bit;
      states.push({ modifiers, usage: down && !bit ? usage : 0, end: index + 1 });
    }
  }
  return states;
}
