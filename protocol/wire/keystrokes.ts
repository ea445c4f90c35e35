import { type Action, FUNCTION_CODES } from './function-codes.ts';
import { ALL_UP, type KeyState, type Locks, MODIFIER, SHIFT, usageOf } from './keys.ts';
import { isLetterKey, type Layout } from './layouts.ts';

export interface Typing {
  layout: Layout;
  /** The host's locks, as its LED report last gave them. */
  locks: Locks;
  /** Control characters as Alt and three keypad digits, not as Ctrl and a key. */
  altCodes: boolean;
  /** Printable characters as Alt codes too, so that the host's layout does not matter. */
  universal?: boolean;
  /** For a fault: whether the key for the byte at this offset reaches the host without Shift. */
  losesShift?: ((offset: number) => boolean) | undefined;
}

const NUM_LOCK = usageOf('NumLock');
const CAPS_LOCK = usageOf('CapsLock');

/** Comes before a swipe in OPOS and JPOS mode on the USB keyboard (manual 10.2). */
export const POS_HEADER: readonly KeyState[] = [
  MODIFIER.rightShift,
  MODIFIER.leftShift,
  MODIFIER.rightCtrl,
  MODIFIER.leftCtrl,
].flatMap((modifiers) => [{ modifiers, usage: 0 }, ALL_UP]);

/** Turns bytes into presses and releases (manual Appendix B). A byte that has no key is skipped. */
export function keystrokes(bytes: Buffer, { layout, locks, altCodes, universal, losesShift }: Typing): KeyState[] {
  const states: KeyState[] = [];
  let { capsLock, numLock } = locks;
  let held = 0;
  let lost = 0;

  const tap = (usage: number, modifiers = 0): void => {
    states.push({ modifiers: (held | modifiers) & ~lost, usage }, { modifiers: held, usage: 0 });
    if (usage === CAPS_LOCK) capsLock = !capsLock;
    if (usage === NUM_LOCK) numLock = !numLock;
  };
  const hold = (modifiers: number): void => {
    if (modifiers !== held) states.push({ modifiers, usage: 0 });
    held = modifiers;
  };
  const typeAltCode = (byte: number): void => {
    const before = held;
    hold(held | MODIFIER.leftAlt);
    for (const digit of String(byte).padStart(3, '0')) tap(usageOf(`Numpad${digit}`));
    hold(before);
  };
  const typeCharacter = (character: string): void => {
    const place = layout.placements.get(character);
    if (!place) return;
    const reversed =
      capsLock && place.modifiers !== MODIFIER.rightAlt && isLetterKey(layout.levels.get(place.usage) ?? []);
    tap(place.usage, reversed ? place.modifiers ^ MODIFIER.leftShift : place.modifiers);
    if (place.dead) tap(usageOf('Space'));
  };

  const perform = (action: Action): void => {
    if (action.kind === 'key') {
      const toggle = action.numLock === !numLock;
      if (toggle) tap(NUM_LOCK);
      tap(action.usage, action.modifiers);
      if (toggle) tap(NUM_LOCK);
    } else if (action.kind === 'pause') states.push({ modifiers: held, usage: 0, pauseMs: action.ms });
    else hold(action.kind === 'hold' ? held | action.modifiers : held & ~action.modifiers);
  };

  const typeByte = (byte: number): void => {
    const action = FUNCTION_CODES.get(byte);
    if (byte < 0x20 && altCodes) typeAltCode(byte);
    else if (action) perform(action);
    else if (byte < 0x20) tap(layout.placements.get(String.fromCharCode(0x60 + byte))?.usage ?? 0, MODIFIER.leftCtrl);
    else if (byte < 0x80 && universal) typeAltCode(byte);
    else if (byte < 0x80) typeCharacter(String.fromCharCode(byte));
  };

  for (let offset = 0; offset < bytes.length; offset++) {
    lost = losesShift?.(offset) ? SHIFT : 0;
    typeByte(bytes[offset] as number);
  }
  // A modifier left down would spoil whatever the person types next.
  hold(0);
  return states;
}
