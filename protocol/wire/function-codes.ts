import { MODIFIER, usageOf } from './keys.ts';

/** What the reader does for a byte that is not a printable character. */
export type Action =
  | { kind: 'key'; usage: number; modifiers: number; numLock?: boolean }
  /** Holds or lets go a modifier for the characters that follow. */
  | { kind: 'hold' | 'release'; modifiers: number }
  | { kind: 'pause'; ms: number };

function key(code: string, modifiers = 0): Action {
  return { kind: 'key', usage: usageOf(code), modifiers };
}

function ctrl(code: string): Action {
  return key(code, MODIFIER.leftCtrl);
}

/** A keypad key that needs Num Lock on or off while it is pressed. */
function keypad(name: string | number, numLock: boolean): Action {
  return { kind: 'key', usage: usageOf(`Numpad${name}`), modifiers: 0, numLock };
}

function breakThenMake(modifiers: number): Action[] {
  return [
    { kind: 'release', modifiers },
    { kind: 'hold', modifiers },
  ];
}

function keys(codes: string): Action[] {
  return codes.split(' ').map((code) => key(code));
}

/** Manual Appendix B, as runs of consecutive codes. Its first Pause, printed as 9C, is 9E. */
const RUNS: [first: number, actions: Action[]][] = [
  [0x00, [ctrl('Digit2')]],
  [0x08, keys('Backspace Tab')],
  [0x0d, keys('Enter')],
  [0x1b, [key('Escape'), ...['Backslash', 'BracketRight', 'Digit6', 'Minus'].map(ctrl)]],
  [0x7f, keys('Backspace')],
  [
    0x81,
    keys('F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 F11 F12 Home End ArrowRight ArrowLeft ArrowUp ArrowDown PageUp PageDown'),
  ],
  [
    0x95,
    [
      key('Tab'),
      key('Tab', MODIFIER.leftShift),
      ...keys('Escape Enter NumpadEnter Delete Insert Backspace Space Pause'),
    ],
  ],
  [0x9f, ['BracketLeft', 'BracketRight', 'Backslash'].map(ctrl)],
  [0xa2, [...breakThenMake(MODIFIER.leftCtrl), ...breakThenMake(MODIFIER.leftShift)]],
  [0xa6, [{ kind: 'key', usage: 0, modifiers: MODIFIER.leftGui }, ...breakThenMake(MODIFIER.leftAlt)]],
  [0xa9, [...breakThenMake(MODIFIER.rightCtrl), ...breakThenMake(MODIFIER.rightShift)]],
  [0xad, [{ kind: 'key', usage: 0, modifiers: MODIFIER.rightGui }, ...breakThenMake(MODIFIER.rightAlt)]],
  [0xb0, [key('NumLock'), ...[0, 1, 2, 3, 4, 5, 6, 7, 8, 9].map((digit) => keypad(digit, true))]],
  [0xbb, [7, 9, 3, 1, 8, 6, 2, 4].map((digit) => keypad(digit, false))],
  // The manual gives Break no code.
  [0xc3, [...keys('PrintScreen SysRq ScrollLock ContextMenu'), ctrl('Pause'), key('CapsLock')]],
  [0xc9, ['Divide', 'Multiply', 'Subtract', 'Add'].map((name) => keypad(name, false))],
  [0xcd, [keypad('Decimal', true), keypad('Decimal', false), keypad(0, false), { kind: 'pause', ms: 100 }]],
];

/** The control characters that are missing here are Ctrl and a letter, whose place depends on the layout. */
export const FUNCTION_CODES: ReadonlyMap<number, Action> = new Map(
  RUNS.flatMap(([first, actions]) => actions.map((action, offset) => [first + offset, action] as const)),
);
