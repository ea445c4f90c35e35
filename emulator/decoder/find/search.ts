import { PROOF } from '../../../protocol/parse/decoded.ts';
import type { WireOptions } from '../../../protocol/parse/options.ts';
import { layersOf, MOST_WRAPPINGS } from '../unwrap/layers.ts';
import { type Span, type View, without } from '../unwrap/view.ts';
import { findCipherText } from './bare-search.ts';
import { Budget } from './budget.ts';
import { bestOf, type Candidate, isChecked, isConvincing, scanView, type Window } from './candidates.ts';
import { findFrameEnds } from './frame-ends.ts';
import type { Sought } from './items.ts';
import { KeyboardSearch } from './keyboard-search.ts';
import { findFramesReadAsText, findPieces } from './remains.ts';

const MOST_PASSES = MOST_WRAPPINGS + 2;

/** Tracks 1 and 2 of one account, with no character that a wrapping could have left. */
const PLAIN_BANK_CARD = /^%B(\d{12,19})\^[A-Z ./]*\^[\dA-Z ]+\?;\1=\d+\?$/;

/** Whether the search for a swipe is over. Until then, another view may have its lost first byte or its track 3. */
function isSettled(candidate: Candidate): boolean {
  const { found, view } = candidate;
  const { item, end } = found;
  if (isChecked(candidate)) return item.problem?.code !== 'lost-first-key';
  if (item.kind !== 'swipe' || item.format !== 'standard' || item.problem || item.warnings.length > 0) return false;
  return PLAIN_BANK_CARD.test(item.clear.join('')) && !/[;+]|%(?!B)/.test(view.text.slice(end, end + 16));
}

/** Looks for items under every wrapping. One serves a whole capture, since its budgets carry over between windows. */
export class Search {
  readonly #wire: WireOptions;
  readonly #unwrapping = new Budget(30_000_000);
  /** For keyboard faults and bare cipher text. */
  readonly #guessing = new Budget();
  readonly #frameEnds = new Budget();
  readonly #faults: KeyboardSearch;

  constructor(wire: WireOptions) {
    this.#wire = wire;
    this.#faults = new KeyboardSearch(wire.layout, this.#guessing);
  }

  /** Given what one view holds, searches all that is not skipped or settled. Gives the best, in order. */
  find(window: Window, base: View, known: readonly Candidate[], sought: Sought, skipped: Span[]): Candidate[] {
    const candidates = [...known];
    let views: View[] = [];
    // Settled swipes are taken out as they are found. That leaves less to search, and shows where a damaged one ends.
    for (let pass = 1, again = true; again; pass++) {
      const settled = bestOf(candidates.filter(isSettled)).map(({ span }) => span);
      const rest = without(
        window.capture,
        [...skipped, ...settled].sort(([one], [other]) => one - other),
      );
      views = [];
      again = false;
      for (const layer of layersOf(rest, this.#wire, this.#unwrapping)) {
        views = views.concat(layer);
        const found = layer[0] === rest && base === window.capture ? [] : this.#scan(layer, window, sought);
        for (const candidate of found) candidates.push(candidate);
        again = pass < MOST_PASSES && found.some(isSettled);
        if (again) break;
      }
    }
    return this.#withGuesses(bestOf([...candidates, ...findFramesReadAsText(views, window)]), views, window);
  }

  #scan(views: readonly View[], window: Window, sought: Sought): Candidate[] {
    const found = views.flatMap((view) => scanView(view, window, sought, PROOF.likely).found);
    if (found.some(isConvincing)) this.#unwrapping.restore();
    return found;
  }

  /** Adds frames with no start, bare cipher text, mistyped swipes and pieces, wherever nothing better was found. */
  #withGuesses(known: Candidate[], views: readonly View[], window: Window): Candidate[] {
    if (known.some(isConvincing)) this.#guessing.restore(window.capture.text.length);
    let best = bestOf([...known, ...findFrameEnds(views, known, window, this.#frameEnds)]);
    best = bestOf([...best, ...findCipherText(views, best, window, this.#guessing)]);
    best = bestOf([...best, ...this.#faults.find(views, best, window)]);
    return bestOf([...best, ...findPieces(views, best, window, this.#unwrapping)]);
  }
}
