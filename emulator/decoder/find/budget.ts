import { anyOf } from '../../../protocol/parse/source.ts';
import type { Span } from '../unwrap/view.ts';

/** The first allowance, counted in characters read. That is about a third of a second's work. */
const AT_FIRST = 1_500_000;

/** Limits the work that a slow kind of search may do without finding a swipe, so that garbage does not take long. */
export class Budget {
  readonly #most: number;
  #left = AT_FIRST;

  /** `most` is the largest allowance, which it gets once the capture is known to hold swipes. */
  constructor(most = AT_FIRST) {
    this.#most = most;
  }

  get spent(): boolean {
    return this.#left <= 0;
  }

  /** Charges for making or searching a view. An empty view has a small cost too. */
  read(characters: number): void {
    this.#left -= 100 + characters;
  }

  /** Gives work back after a find. With no amount, the whole allowance is restored. */
  restore(characters = this.#most): void {
    this.#left = Math.min(Math.max(this.#left, 0) + characters, this.#most);
  }
}

/** How a masked track, an account number, a frame's start or a KSN looks in each of the usual encodings. */
const SIGN = anyOf(
  /\*\*(?:\?|%3F|_)/,
  /\d\d\d\d\d\d(?:\^|%5E|=\d|%3D|\\u003d|&[A-Z]|\xb4)/,
  /2[Aa]\W?\W?(?:0x)?2[Aa]\W?\W?(?:0x)?2[Aa]\W?\W?(?:0x)?3[Ff]|42\W+42\W+42\W+63/,
  /3[Dd]\W?\W?3\d\W?\W?3\d\W?\W?3\d\W?\W?3\d/,
  /KioqKioq|(?:[MNO][DTjz][AEIMQUYcgk][w-z0-5]){4}/,
  /\b02[\dA-Fa-f]{2}0[0-5][08][0134][0-3][37BFbf]/,
  /[Kk][Ss][Nn]\W/,
);
/** A dump of a swipe ends within this many characters of a match of `SIGN`. */
const REACH = 4096;
/** How many characters are searched before any swipe is found, and how many more for each swipe that is found. */
const CREDIT = { first: 256 * 1024, most: 1024 * 1024, perSwipe: 4 * REACH, perCharacter: 0.02 };

/**
 * Chooses where in a long capture wrappings are looked for. That is everywhere while swipes keep coming, and else only
 * near the signs of one.
 */
export class SearchArea {
  #everywhere = CREDIT.first;
  #nearSigns = CREDIT.first;

  /** The spans of a window to pass over, in order. */
  skipped(text: string): Span[] {
    if (this.#everywhere >= text.length) return [];
    const spans: Span[] = [];
    let end = this.#everywhere;
    for (SIGN.lastIndex = Math.max(end - REACH, 0); this.#nearSigns > 0; SIGN.lastIndex = end - REACH / 2) {
      const index = SIGN.exec(text)?.index;
      if (index === undefined) break;
      if (index - REACH > end) spans.push([end, index - REACH]);
      this.#nearSigns -= Math.min(index + REACH - end, 2 * REACH);
      end = index + REACH;
    }
    return end < text.length ? [...spans, [end, text.length]] : spans;
  }

  /** Updates the allowances once a window has been decoded. */
  passed(characters: number, swipes: number): void {
    const earned = swipes * CREDIT.perSwipe;
    this.#everywhere = Math.min(Math.max(this.#everywhere + earned - characters, 0), CREDIT.most);
    this.#nearSigns = Math.min(this.#nearSigns + 2 * earned + characters * CREDIT.perCharacter, CREDIT.most);
  }
}
