import { MODIFIER } from '../../../protocol/wire/keys.ts';
import type { HostKey } from '../../reader/typing.ts';

/** A key event as a web page is given it. Every kind of target is driven from a list of these. */
export interface PageKey extends Pick<HostKey, 'down' | 'code' | 'key'> {
  keyCode: number;
  /** `KeyboardEvent.location`: 1 left, 2 right, 3 the keypad. */
  location: number;
  /** The characters for which `keypress` follows. */
  text: string;
  /** The modifiers and locks that are on, as `getModifierState` names them. */
  on: Record<'Shift' | 'Control' | 'Alt' | 'Meta' | 'AltGraph' | 'CapsLock' | 'NumLock', boolean>;
}

/** Presses keys in one kind of target. */
export interface Keyboard {
  press(keys: readonly PageKey[]): Promise<void>;
  close?(): Promise<void> | void;
}

/** Windows' virtual-key numbers, which browsers report as `keyCode` everywhere. By key name, or by place. */
const KEY_CODES = new Map(
  `Backspace 8, Tab 9, Clear 12, Enter 13, Shift 16, Control 17, Alt 18, Pause 19, CapsLock 20, Escape 27, Space 32,
  PageUp 33, PageDown 34, End 35, Home 36, ArrowLeft 37, ArrowUp 38, ArrowRight 39, ArrowDown 40, PrintScreen 44,
  Insert 45, Delete 46, MetaLeft 91, MetaRight 92, ContextMenu 93, NumpadMultiply 106, NumpadAdd 107,
  NumpadSubtract 109, NumpadDecimal 110, NumpadDivide 111, NumLock 144, ScrollLock 145, Semicolon 186, Equal 187,
  Comma 188, Minus 189, Period 190, Slash 191, Backquote 192, IntlRo 193, BracketLeft 219, Backslash 220, IntlYen 220,
  BracketRight 221, Quote 222, AltGraph 225, IntlBackslash 226`
    .split(',')
    .map((row) => row.trim().split(' '))
    .map(([name, number]) => [name, Number(number)]),
);
const NUMPAD_0 = 96;
const F1 = 112;

function keyCodeOf({ code, key }: HostKey): number {
  // A letter keeps its number wherever the layout puts it.
  if (/^[a-z]$/i.test(key)) return key.toUpperCase().charCodeAt(0);
  const named = KEY_CODES.get(key) ?? KEY_CODES.get(code);
  if (named) return named;
  if (code.startsWith('Numpad')) return NUMPAD_0 + Number(code.slice(-1));
  return code.startsWith('F') ? F1 + Number(code.slice(1)) - 1 : code.charCodeAt(code.length - 1);
}

export function pageKeyOf(hostKey: HostKey): PageKey {
  const { code, key, down, text, modifiers, locks } = hostKey;
  const side = /^(?:Shift|Control|Alt|Meta)(Left|Right)$/.exec(code)?.[1];
  const isHeld = (bits: number): boolean => (modifiers & bits) !== 0;
  const on = {
    Shift: isHeld(MODIFIER.leftShift | MODIFIER.rightShift),
    Control: isHeld(MODIFIER.leftCtrl | MODIFIER.rightCtrl),
    Alt: isHeld(MODIFIER.leftAlt),
    Meta: isHeld(MODIFIER.leftGui | MODIFIER.rightGui),
    AltGraph: isHeld(MODIFIER.rightAlt),
    CapsLock: locks.capsLock,
    NumLock: locks.numLock,
  };
  // A shortcut types nothing. Nor does a key such as F1, whose text is only its name.
  const silent = down && (on.Control || on.Alt || on.Meta || (key.length > 1 && key !== 'Enter' && key !== 'Dead'));
  return {
    down,
    code: code === 'SysRq' ? 'PrintScreen' : code,
    key,
    keyCode: keyCodeOf(hostKey),
    location: side ? (side === 'Left' ? 1 : 2) : code.startsWith('Numpad') ? 3 : 0,
    text: silent ? '' : text,
    on,
  };
}
