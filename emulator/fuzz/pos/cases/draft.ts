// A swipe with its details left open, and how a card seed turns it into a card.
import type { CardData, Damage } from '../../../../protocol/card/card.ts';
import { passesLuhn } from '../../../../protocol/parse/card.ts';
import type { Fault } from '../../../faults/fault-options.ts';

/** What the fuzzer waits for after an action: nothing, the POS's answer, or its recovery from trouble. */
type Next = 'go on' | 'answer' | 'recovery';

/** Holds an action back until the POS sends this command, and then does it just before or just after the reply. */
export interface Cue {
  /** The start of the command's body in hex, such as `52 83`. */
  command: string;
  /** The reader's state when it arrives, such as `armed`. The files of earlier releases have none, which is any. */
  state: string | undefined;
  moment: 'before' | 'after';
  /** The action is a swipe, so it also waits until a person could make one. */
  forSwipe?: boolean;
  /** The longest that the POS has been seen to take before it sends the command. */
  expectedMs: number;
}

/** Something other than a swipe that happens to the reader. */
export type Mishap = { next: Next; cue?: Cue | undefined } & (
  | { type: 'reply-fault'; fault: Fault }
  /** `ms` is how long the reader is away, or how long nobody swipes. */
  | { type: 'unplug' | 'swap' | 'lull'; ms: number }
  /** `already-in-mode` puts the reader in the mode that the cue's command asks for, so that it answers 17. */
  | { type: 'power-cut' | 'timeout' | 'already-in-mode' }
);

/** What is done to every reply for a while. */
export interface ReplyStyle {
  splits?: Fault[] | undefined;
  /** A byte and its offset in each reply to 52 80. With `plain`, no challenge has a hard byte. */
  challenge?: { byte: number; at: number } | 'plain' | undefined;
}

/** Text in which `x` is a random digit, `n` a digit from 1 to 9 and `l` a capital letter; or [least, most] random digits. */
type Pattern = string | [least: number, most: number];

/** A swipe with its details left open. A card seed settles them. */
export interface Draft {
  pan: string;
  wrongCheckDigit?: boolean;
  name: string;
  expiry: string;
  serviceCode: string;
  /** The discretionary data of each track. What does not fit is cut off. */
  data1: Pattern;
  data2: Pattern;
  track3?: Pattern;
  /**
   * A letter per track: `g` good, `f` parity error, `c` wrong check character, `a` absent. With two letters, track 3 is
   * `g` if `track3` is set.
   */
  tracks: string;
  /** In place of all the fields above. */
  card?: CardData;
  /** Another swipe comes first, and this one has that in common with it. */
  twin?: 'card' | 'last4';
  /** The KSN of another reader, with a counter of zero. */
  otherReader?: Buffer;
  counter?: number;
  /** The whole KSN, as a saved failure gives it. */
  ksn?: string;
  reverse?: boolean;
  /** At level 4, the frame has a session ID that is not the POS's. */
  foreignSession?: boolean;
  /** The swipe uses the last key, and the reader then stays at level 0 for a while. */
  lastKey?: boolean;
  splits: Fault[];
  faults: Fault[];
  replies?: ReplyStyle;
  cue?: Cue;
  next: Next;
  /** What follows the swipe, or with `unswiped` takes its place. */
  mishaps: Mishap[];
  unswiped?: boolean;
}

/** YYMM, this many months from now. */
export function monthsFromNow(months: number): string {
  const now = new Date();
  const month = 12 * now.getFullYear() + now.getMonth() + months;
  return String(100 * Math.floor(month / 12) + (month % 12) + 1).slice(2);
}

export function panPattern(prefix: string, length = 16, last4 = 'nxxx'): string {
  return prefix.padEnd(length - 4, 'x') + last4;
}

/** A card with nothing hard about it. Its date is fixed, so that a seed gives the same card in any month. */
export const PLAIN: Draft = {
  pan: panPattern('400'),
  name: 'TEST/llll',
  expiry: '3512',
  serviceCode: '101',
  data1: [1, 10],
  data2: [1, 8],
  tracks: 'gg',
  splits: [],
  faults: [],
  next: 'answer',
  mishaps: [],
};

/** From sentinel to sentinel (ISO 7813, ISO 4909). */
const LONGEST = [78, 39, 106];
const ALPHABETS: Record<string, string> = { x: '0123456789', n: '123456789', l: 'ABCDEFGHIJKLMNOPQRSTUVWXYZ' };

/** Whole numbers below a limit. A search draws thousands of cards, so this is a plain multiplicative hash. */
export function randomFrom(seed: number): (limit: number) => number {
  let state = seed % 2 ** 32;
  return (limit) => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    return Math.floor(((Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32) * limit);
  };
}

function filled(pattern: Pattern, below: (limit: number) => number): string {
  const text = typeof pattern === 'string' ? pattern : 'x'.repeat(pattern[0] + below(pattern[1] - pattern[0] + 1));
  return text.replace(/[xnl]/g, (kind) => {
    const alphabet = ALPHABETS[kind] as string;
    return alphabet.charAt(below(alphabet.length));
  });
}

/** The pattern may fix the last four digits, so the Luhn check is made to pass or fail by the last free digit before them. */
function panOf(pattern: string, valid: boolean, below: (limit: number) => number): string {
  const [drawn, free] = [filled(pattern, below), pattern.slice(0, -4).lastIndexOf('x')];
  const choices = [...'0123456789'].map((digit) => drawn.slice(0, free) + digit + drawn.slice(free + 1));
  return choices.find((pan) => passesLuhn(pan.replaceAll(' ', '')) === valid) as string;
}

export interface Account {
  /** As track 1 has it, which may be with spaces. */
  written: string;
  pan: string;
  name: string | null;
  expiry: string | null;
}

/** What these tracks say of a bank account, if they are a bank card's. */
export function accountOf(track1?: string | null, track2?: string | null): Account | undefined {
  const [, pan1, name, expiry1] = /^%B([\d ]{12,})\^([^^]*)\^(\d{4})?/.exec(track1 ?? '') ?? [];
  const [, pan2, expiry2] = /^;(\d{12,19})=(\d{4})?/.exec(track2 ?? '') ?? [];
  const written = track1 ? pan1 : pan2;
  if (written === undefined) return undefined;
  return { written, pan: written.replaceAll(' ', ''), name: name ?? null, expiry: expiry1 ?? expiry2 ?? null };
}

export function cardOf(draft: Draft, seed: number, previous?: CardData): CardData {
  const fixed = draft.card ?? (draft.twin === 'card' && previous);
  if (fixed) return fixed;
  const below = randomFrom(seed);
  const last4 = draft.twin === 'last4' && accountOf(previous?.track1, previous?.track2)?.pan.slice(-4);
  const pan = panOf(last4 ? draft.pan.slice(0, -4) + last4 : draft.pan, !draft.wrongCheckDigit, below);
  const details = draft.expiry + draft.serviceCode;
  const texts = [
    `%B${pan}^${filled(draft.name, below)}^${details.replaceAll('=', '^')}${filled(draft.data1, below)}`,
    `;${pan.replaceAll(' ', '')}=${details}${filled(draft.data2, below)}`,
    `;${filled(draft.track3 ?? 'xxxx', below)}`,
  ];
  const states = [...draft.tracks.padEnd(3, draft.track3 === undefined ? 'a' : 'g')];
  const card: CardData = {};
  const damage: Damage[] = [];
  for (const [index, key] of (['track1', 'track2', 'track3'] as const).entries()) {
    if (states[index] !== 'a') card[key] = `${texts[index]?.slice(0, (LONGEST[index] as number) - 1)}?`;
    if (states[index] === 'f') damage.push({ type: 'parity', track: index + 1 });
    if (states[index] === 'c') damage.push({ type: 'lrc', track: index + 1 });
  }
  // A swipe that names no track at all would be of the default card.
  if (Object.keys(card).length === 0) return { track1: '' };
  return damage.length > 0 ? { ...card, damage } : card;
}

/** A good card whose date has passed since it was saved gets this month's, and so stays a card that must be taken. */
export function renewed(card: CardData): CardData {
  const now = monthsFromNow(0);
  const renew = (track: string): string =>
    track.replace(/(?<=^%B[\d ]+\^[^^]*\^|^;\d+=)\d{4}/, (expiry) => (Number(expiry) < Number(now) ? now : expiry));
  const { track1, track2 } = card;
  return { ...card, ...(track1 && { track1: renew(track1) }), ...(track2 && { track2: renew(track2) }) };
}
