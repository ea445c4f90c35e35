import { HostKeyboard } from '../../protocol/parse/host-keyboard.ts';
import { labelOf } from '../../protocol/settings/values.ts';
import {
  ALL_UP,
  FIRST_MODIFIER_USAGE,
  type Key,
  type KeyEvent,
  type KeyState,
  keyEvents,
  type Locks,
  OPERATOR_KEYS,
  stateAfter,
} from '../../protocol/wire/keys.ts';
import { DEAD_KEYS, type Layout, layoutNamed, symbolOf } from '../../protocol/wire/layouts.ts';
import { bytesOnWire } from '../faults/faulty-output.ts';
import { statesOnWire, type Transmission, timeline, type WireSetup } from '../faults/transmission.ts';
import type { KeyStroke, SwipeResult } from './swipe-result.ts';

export { statesOnWire, type WireSetup };

/** A key going down or coming up, as a host's keyboard driver understands it. */
export interface HostKey extends Omit<KeyStroke, 'ms'> {
  usage: number;
  /** What it types. An Alt code types when Alt comes up. */
  text: string;
  /** The bits of `MODIFIER` that are held after it. */
  modifiers: number;
  locks: Locks;
  /** The offset on the wire after its last byte. */
  end: number;
}

/** The W3C names of the keys that are the same in every layout, where they differ from the key's code. */
const NAMES: Record<string, string> = { ...OPERATOR_KEYS, NumpadEnter: 'Enter', SysRq: 'PrintScreen' };
const KEYPAD_DIGITS = '0123456789.';
const KEYPAD_MOVES = 'Insert End ArrowDown PageDown ArrowLeft Clear ArrowRight Home ArrowUp PageUp Delete'.split(' ');

function nameOf({ code, usage }: Key, modifiers: number, { capsLock, numLock }: Locks, layout: Layout): string {
  const levels = layout.levels.get(usage);
  if (levels) {
    const symbol = symbolOf(levels, modifiers, capsLock) ?? 'Unidentified';
    return symbol in DEAD_KEYS ? 'Dead' : symbol;
  }
  if (code === 'AltRight' && [...layout.levels.values()].some(({ length }) => length > 2)) return 'AltGraph';
  if (usage >= FIRST_MODIFIER_USAGE) return code.replace(/Left|Right/, '');
  const digit = /^Numpad(\d|Decimal)$/.exec(code)?.[1]?.replace('Decimal', '.');
  if (digit) return numLock ? digit : (KEYPAD_MOVES[KEYPAD_DIGITS.indexOf(digit)] as string);
  return NAMES[code] ?? (code.startsWith('Intl') ? 'Unidentified' : code);
}

/** The keys that a host with this layout sees. Without one, it has the reader's. */
export function hostKeysOf(bytes: Buffer, setup: WireSetup, hostLayout?: Layout): HostKey[] {
  const layout = hostLayout ?? layoutNamed(labelOf(setup.settings, 'layout'));
  let { locks } = setup.port.keyboard;
  const host = new HostKeyboard(layout, locks);
  const names = new Map<string, string>();
  const keys: HostKey[] = [];
  let held: KeyState = ALL_UP;
  const move = ({ key, down }: KeyEvent, end: number): void => {
    const { code, usage } = key;
    held = stateAfter(held, usage, down);
    const { modifiers } = held;
    if (down && code === 'CapsLock') locks = { ...locks, capsLock: !locks.capsLock };
    if (down && code === 'NumLock') locks = { ...locks, numLock: !locks.numLock };
    const text = host.read(held);
    // After a dead key, the next is named for what the two make.
    const printed = layout.levels.has(usage) && text >= ' ' ? text.slice(-1) : undefined;
    if (down) names.set(code, printed ?? nameOf(key, modifiers, locks, layout));
    keys.push({ code, key: names.get(code) as string, down, usage, text, modifiers, locks, end });
  };
  let previous: KeyState = ALL_UP;
  // A host lets go of the keys of a keyboard that is cut off.
  for (const state of [...statesOnWire(bytes, setup), { ...ALL_UP, end: bytes.length }]) {
    for (const event of keyEvents(previous, state)) move(event, state.end);
    previous = state;
  }
  return keys;
}

/** A swipe's `text` and `keys`. */
export function typingOf(transmission: Transmission | undefined, setup: WireSetup): Pick<SwipeResult, 'text' | 'keys'> {
  if (!transmission) return { text: '', keys: [] };
  const timeAt = timeline(transmission);
  let typed = '';
  const keys = hostKeysOf(bytesOnWire(transmission), setup).map(({ code, key, down, text, end }) => {
    typed += text;
    return { code, key, down, ms: timeAt(end) };
  });
  return { text: typed, keys };
}
