/** One physical key, under each of the numbers that name it. */
export interface Key {
  /** As in a browser's `KeyboardEvent.code`. */
  code: string;
  /** On the USB HID keyboard page. */
  usage: number;
  /** Linux's key code. X11 adds 8. */
  evdev: number;
  /** PS/2 make codes in sets 1, 2 and 3. A high byte of E0 is the prefix. */
  scan: readonly [number, number, number];
}

// Code, then in hex: usage, evdev, set 1, set 2, set 3.
const TABLE = `
KeyA 04 1e 1e 1c 1c, KeyB 05 30 30 32 32, KeyC 06 2e 2e 21 21, KeyD 07 20 20 23 23, KeyE 08 12 12 24 24,
KeyF 09 21 21 2b 2b, KeyG 0a 22 22 34 34, KeyH 0b 23 23 33 33, KeyI 0c 17 17 43 43, KeyJ 0d 24 24 3b 3b,
KeyK 0e 25 25 42 42, KeyL 0f 26 26 4b 4b, KeyM 10 32 32 3a 3a, KeyN 11 31 31 31 31, KeyO 12 18 18 44 44,
KeyP 13 19 19 4d 4d, KeyQ 14 10 10 15 15, KeyR 15 13 13 2d 2d, KeyS 16 1f 1f 1b 1b, KeyT 17 14 14 2c 2c,
KeyU 18 16 16 3c 3c, KeyV 19 2f 2f 2a 2a, KeyW 1a 11 11 1d 1d, KeyX 1b 2d 2d 22 22, KeyY 1c 15 15 35 35,
KeyZ 1d 2c 2c 1a 1a,
Digit1 1e 02 02 16 16, Digit2 1f 03 03 1e 1e, Digit3 20 04 04 26 26, Digit4 21 05 05 25 25, Digit5 22 06 06 2e 2e,
Digit6 23 07 07 36 36, Digit7 24 08 08 3d 3d, Digit8 25 09 09 3e 3e, Digit9 26 0a 0a 46 46, Digit0 27 0b 0b 45 45,
Enter 28 1c 1c 5a 5a, Escape 29 01 01 76 08, Backspace 2a 0e 0e 66 66, Tab 2b 0f 0f 0d 0d, Space 2c 39 39 29 29,
Minus 2d 0c 0c 4e 4e, Equal 2e 0d 0d 55 55, BracketLeft 2f 1a 1a 54 54, BracketRight 30 1b 1b 5b 5b,
Backslash 31 2b 2b 5d 5c, Semicolon 33 27 27 4c 4c, Quote 34 28 28 52 52, Backquote 35 29 29 0e 0e,
Comma 36 33 33 41 41, Period 37 34 34 49 49, Slash 38 35 35 4a 4a, CapsLock 39 3a 3a 58 14,
F1 3a 3b 3b 05 07, F2 3b 3c 3c 06 0f, F3 3c 3d 3d 04 17, F4 3d 3e 3e 0c 1f, F5 3e 3f 3f 03 27, F6 3f 40 40 0b 2f,
F7 40 41 41 83 37, F8 41 42 42 0a 3f, F9 42 43 43 01 47, F10 43 44 44 09 4f, F11 44 57 57 78 56, F12 45 58 58 07 5e,
PrintScreen 46 63 e037 e07c 57, ScrollLock 47 46 46 7e 5f, Pause 48 77 e046 e07e 62, Insert 49 6e e052 e070 67,
Home 4a 66 e047 e06c 6e, PageUp 4b 68 e049 e07d 6f, Delete 4c 6f e053 e071 64, End 4d 6b e04f e069 65,
PageDown 4e 6d e051 e07a 6d, ArrowRight 4f 6a e04d e074 6a, ArrowLeft 50 69 e04b e06b 61,
ArrowDown 51 6c e050 e072 60, ArrowUp 52 67 e048 e075 63,
NumLock 53 45 45 77 76, NumpadDivide 54 62 e035 e04a 77, NumpadMultiply 55 37 37 7c 7e,
NumpadSubtract 56 4a 4a 7b 84, NumpadAdd 57 4e 4e 79 7c, NumpadEnter 58 60 e01c e05a 79,
Numpad1 59 4f 4f 69 69, Numpad2 5a 50 50 72 72, Numpad3 5b 51 51 7a 7a, Numpad4 5c 4b 4b 6b 6b,
Numpad5 5d 4c 4c 73 73, Numpad6 5e 4d 4d 74 74, Numpad7 5f 47 47 6c 6c, Numpad8 60 48 48 75 75,
Numpad9 61 49 49 7d 7d, Numpad0 62 52 52 70 70, NumpadDecimal 63 53 53 71 71,
IntlBackslash 64 56 56 61 13, ContextMenu 76 7f e05d e02f 8d, IntlRo 87 59 73 51 51, IntlYen 89 7c 7d 6a 5d,
SysRq 9a 63 54 84 57,
ControlLeft e0 1d 1d 14 11, ShiftLeft e1 2a 2a 12 12, AltLeft e2 38 38 11 19, MetaLeft e3 7d e05b e01f 8b,
ControlRight e4 61 e01d e014 58, ShiftRight e5 36 36 59 59, AltRight e6 64 e038 e011 39, MetaRight e7 7e e05c e027 8c`;

export const KEYS: readonly Key[] = TABLE.split(',').map((row) => {
  const [code = '', ...digits] = row.trim().split(' ');
  const [usage = 0, evdev = 0, set1 = 0, set2 = 0, set3 = 0] = digits.map((hex) => Number.parseInt(hex, 16));
  return { code, usage, evdev, scan: [set1, set2, set3] };
});

const BY_CODE = new Map(KEYS.map((key) => [key.code, key]));
const BY_USAGE = new Map(KEYS.map((key) => [key.usage, key]));

export function usageOf(code: string): number {
  return (BY_CODE.get(code) as Key).usage;
}

export function keyWithUsage(usage: number): Key | undefined {
  return BY_USAGE.get(usage);
}

/** What the keypad's operators type, in every layout. */
export const OPERATOR_KEYS = { NumpadDivide: '/', NumpadMultiply: '*', NumpadSubtract: '-', NumpadAdd: '+' };

/** The bits of a report's first byte. Bit n is the key with usage E0 + n. */
export const MODIFIER = {
  leftCtrl: 0x01,
  leftShift: 0x02,
  leftAlt: 0x04,
  leftGui: 0x08,
  rightCtrl: 0x10,
  rightShift: 0x20,
  rightAlt: 0x40,
  rightGui: 0x80,
} as const;
export const CTRL = MODIFIER.leftCtrl | MODIFIER.rightCtrl;
export const SHIFT = MODIFIER.leftShift | MODIFIER.rightShift;
export const FIRST_MODIFIER_USAGE = 0xe0;

/** What is held down at one moment: the model that both keyboards share. A usage of 0 is no key. */
export interface KeyState {
  modifiers: number;
  usage: number;
  /** Milliseconds of silence before this state. */
  pauseMs?: number;
}

export const ALL_UP: KeyState = { modifiers: 0, usage: 0 };

export interface KeyEvent {
  key: Key;
  down: boolean;
}

/** The key movements from one state to the next. Modifiers go down before the key and come up after it. */
export function keyEvents(from: KeyState, to: KeyState): KeyEvent[] {
  const modifiers = (mask: number): number[] =>
    [0, 1, 2, 3, 4, 5, 6, 7].filter((bit) => mask & (1 << bit)).map((bit) => FIRST_MODIFIER_USAGE + bit);
  const moved = from.usage !== to.usage;
  const events = (usages: number[], down: boolean): KeyEvent[] =>
    usages.flatMap((usage) => BY_USAGE.get(usage) ?? []).map((key) => ({ key, down }));
  return [
    ...events([moved ? from.usage : 0, ...modifiers(from.modifiers & ~to.modifiers)], false),
    ...events([...modifiers(to.modifiers & ~from.modifiers), moved ? to.usage : 0], true),
  ];
}

/** The state once a key has gone down or come up. A modifier is a bit, and never the state's key. */
export function stateAfter({ modifiers }: KeyState, usage: number, down: boolean): KeyState {
  if (usage < FIRST_MODIFIER_USAGE) return { modifiers, usage: down ? usage : 0 };
  const bit = 1 << (usage - FIRST_MODIFIER_USAGE);
  return { modifiers: down ? modifiers | bit : modifiers & ~bit, usage: 0 };
}

export interface Locks {
  capsLock: boolean;
  numLock: boolean;
}

export const NO_LOCKS: Locks = { capsLock: false, numLock: false };
