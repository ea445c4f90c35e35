import { FUNCTION_CODES } from '../wire/function-codes.ts';
import { CTRL, type KeyState, keyWithUsage, type Locks, MODIFIER, OPERATOR_KEYS, usageOf } from '../wire/keys.ts';
import { DEAD_KEYS, type Layout, layoutNamed, symbolOf } from '../wire/layouts.ts';

const KEY_TEXT: Record<string, string> = {
  Enter: '\r',
  NumpadEnter: '\r',
  Tab: '\t',
  Backspace: '\b',
  Escape: '\x1b',
  ...OPERATOR_KEYS,
};

function controlCharacter(usage: number, plain = ''): string {
  // A key with a letter of another alphabet counts as the US key in its place.
  const letter = /^\p{Script=Cyrillic}$/u.test(plain) ? layoutNamed('us').levels.get(usage)?.[0] : plain;
  if (letter && /^[a-z]$/.test(letter)) return String.fromCharCode(letter.charCodeAt(0) - 0x60);
  if (usage === usageOf('BracketLeft')) return '\x1b';
  const found = [...FUNCTION_CODES].find(
    ([code, action]) => code < 0x20 && action.kind === 'key' && action.usage === usage && action.modifiers & CTRL,
  );
  return found ? String.fromCharCode(found[0]) : '';
}

/** What a host with a given layout makes of keystrokes. A key that gives no text shows as `<F1>`. */
export class HostKeyboard {
  readonly #layout: Layout;
  #locks: Locks;
  #down = 0;
  #accent = '';
  #altDigits = '';

  constructor(layout: Layout, locks: Locks) {
    this.#layout = layout;
    this.#locks = locks;
  }

  /** The text that one change of state adds. */
  read({ modifiers, usage }: KeyState): string {
    let text = '';
    if (this.#altDigits && !(modifiers & MODIFIER.leftAlt)) {
      text = String.fromCharCode(Number(this.#altDigits) & 0xff);
      this.#altDigits = '';
    }
    const pressed = usage !== 0 && usage !== this.#down;
    this.#down = usage;
    return pressed ? text + this.#press(usage, modifiers) : text;
  }

  #press(usage: number, modifiers: number): string {
    const code = keyWithUsage(usage)?.code ?? '?';
    const { capsLock, numLock } = this.#locks;
    const keypad = /^Numpad(\d|Decimal)$/.exec(code)?.[1]?.replace('Decimal', '.');
    if (code === 'CapsLock' || code === 'NumLock') {
      this.#locks = { capsLock: capsLock !== (code === 'CapsLock'), numLock: numLock !== (code === 'NumLock') };
      return '';
    }
    if (keypad && modifiers & MODIFIER.leftAlt) {
      this.#altDigits = (this.#altDigits + keypad).slice(-4);
      return '';
    }
    const levels = this.#layout.levels.get(usage);
    if (!levels) return KEY_TEXT[code] ?? (keypad && numLock ? keypad : `<${code}>`);
    if (modifiers & CTRL) return controlCharacter(usage, levels[0]);
    return this.#compose(symbolOf(levels, modifiers, capsLock) ?? '');
  }

  #compose(symbol: string): string {
    const accent = this.#accent;
    this.#accent = !accent && symbol in DEAD_KEYS ? symbol : '';
    if (!accent) return this.#accent ? '' : symbol;
    const composed = (symbol + accent).normalize();
    if (composed.length === 1) return composed;
    return DEAD_KEYS[accent] + (symbol === ' ' ? '' : (DEAD_KEYS[symbol] ?? symbol));
  }
}

export function typedText(states: readonly KeyState[], layout: Layout, locks: Locks): string {
  const keyboard = new HostKeyboard(layout, locks);
  return states.map((state) => keyboard.read(state)).join('');
}
