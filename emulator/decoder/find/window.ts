import { latin1 } from '../../../protocol/bytes.ts';
import { PROOF } from '../../../protocol/parse/decoded.ts';
import { isBlank } from '../../../protocol/parse/gaps.ts';
import { type KeyCoding, keyCodingOf } from '../../../protocol/parse/keystrokes.ts';
import type { WireOptions } from '../../../protocol/parse/options.ts';
import { withoutChance } from '../check/chance.ts';
import { markCuts } from '../check/log-cuts.ts';
import { markDuplicates, markLeftovers } from '../check/neighbours.ts';
import { pureHex } from '../unwrap/byte-encodings.ts';
import { typedView } from '../unwrap/text-encodings.ts';
import type { View } from '../unwrap/view.ts';
import { SearchArea } from './budget.ts';
import { type Candidate, type Contents, isConvincing, scanView, type Window } from './candidates.ts';
import { MOST_PROBLEMS } from './items.ts';
import { Search } from './search.ts';

/** ESC is left out, since logs have colours. */
const CONTROL_BYTE = /[\0-\x08\x0e-\x1a\x1c-\x1f]/;
/** A time or a number before the data is made of hex digits too, but is grouped in another way. */
const MIXED_GROUPS = /[\da-f]{5}[ \t,:-]+[\da-f]|[\da-f][ \t,:-]+[\da-f]{9}|\d\d:\d\d:\d\d[ \t]/i;
/** The end of a window that is not the last may be the start of a swipe. */
const OPEN_END = 4096;

const isLikelySwipe = ({ found }: Candidate): boolean => found.item.kind === 'swipe' && found.proof > PROOF.doubtful;

/** Whether valid swipes fill a view, so that no other need be searched. */
function fills(base: View, items: readonly Candidate[], last: boolean): boolean {
  let end = 0;
  for (const each of items) {
    if (!last && base.text.length - end < OPEN_END && end > 0 && items.length > 20) return true;
    if (!isConvincing(each) || each.found.item.problem?.code === 'lost-first-key') return false;
    if (!isBlank(base.text.slice(end, each.found.start))) return false;
    end = each.found.end;
  }
  return items.length > 0 && isBlank(base.text.slice(end));
}

/** Whether a text that is all hex digits is something else, since its swipes were found in another way. */
function onlyLooksLikeHex({ base, kind, items }: Contents, capture: View): boolean {
  const swipes = kind === 'hex' ? items.filter(isLikelySwipe) : [];
  return swipes.length > 0 && (!swipes.some(({ view }) => view === base) || MIXED_GROUPS.test(capture.text));
}

/** Reads a capture a window at a time, and remembers what the earlier windows showed of it. */
export class WindowReader {
  readonly #wire: WireOptions;
  readonly #search: Search;
  readonly #searchArea = new SearchArea();
  #coding: KeyCoding | undefined;
  #suspects = 0;

  constructor(wire: WireOptions) {
    this.#wire = wire;
    this.#search = new Search(wire);
  }

  /** `whole` says that the window will not be read again with more after it. */
  read(window: Window, last: boolean, whole: boolean): Contents {
    const { capture } = window;
    const { base, kind, coding } = this.#baseOf(capture);
    const garbage = this.#suspects >= MOST_PROBLEMS;
    const { found, suspects } = scanView(base, window, garbage ? 'valid' : 'everything', PROOF.doubtful);
    let contents: Contents = { base, kind, items: found };
    if (!fills(base, found, last)) {
      const skipped = this.#searchArea.skipped(capture.text);
      contents.items = this.#search.find(window, base, found, garbage ? 'valid' : 'framed', skipped);
      if (onlyLooksLikeHex(contents, capture)) contents = { base: capture, kind: 'text', items: contents.items };
    }
    if (coding && contents.items.some((each) => each.view === base && isLikelySwipe(each))) this.#coding = coding;
    if (whole) this.#learn(contents, capture, suspects);

    markDuplicates(contents.items, capture);
    const items = withoutChance(contents, capture);
    markCuts(items, capture);
    markLeftovers(items);
    return { ...contents, items };
  }

  /** What a window is made of: text, bytes, bytes in hex, or keystrokes in either. */
  #baseOf(capture: View): Omit<Contents, 'items'> & { coding?: KeyCoding } {
    const hex = pureHex(capture);
    const bytes = hex ?? capture;
    const kind = hex ? 'hex' : CONTROL_BYTE.test(capture.text) ? 'binary' : 'text';
    if (kind === 'text' && !capture.text.includes('\xf0')) return { base: bytes, kind };
    const coding = this.#coding ?? keyCodingOf(latin1(bytes.text), this.#wire);
    return coding ? { base: typedView(bytes, coding, this.#wire), kind: 'keystrokes', coding } : { base: bytes, kind };
  }

  #learn({ kind, items }: Contents, capture: View, suspects: number): void {
    const swipes = items.filter(isLikelySwipe);
    if (kind !== 'text' || swipes.length === 0) this.#suspects += suspects;
    this.#searchArea.passed(capture.text.length, swipes.filter(isConvincing).length);
  }
}
