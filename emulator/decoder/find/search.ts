import { PROOF } from '../../../protocol/parse/decoded.ts';
import { layersOf, MOST_WRAPPINGS } from '../unwrap/layers.ts';
import { type View, without } from '../unwrap/view.ts';
import { findCipherText } from './bare-search.ts';
import { bestOf, type Candidate, type Contents, isConvincing, scanView } from './candidates.ts';
import { findFrameEnds } from './frame-ends.ts';
import type { Sought } from './items.ts';
import { findMistyped } from './keyboard-search.ts';
import { findFramesReadAsText, findPieces } from './remains.ts';
import type { Window } from './state.ts';

const MOST_PASSES = MOST_WRAPPINGS + 2;

/** Tracks 1 and 2 of one account, with no character that a wrapping could have left. */
const PLAIN_BANK_CARD = /^%B(\d{12,19})\^[A-Z ./]*\^[\dA-Z ]+\?;\1=\d+\?$/;

/** Whether the search for a swipe is over. Until then, another view may have its lost first byte or its track 3. */
function isSettled({ item, end, proof, view }: Candidate): boolean {
  if (proof === PROOF.checked) return item.problem?.code !== 'lost-first-key';
  if (item.kind !== 'swipe' || item.format !== 'standard' || item.problem || item.warnings.length > 0) return false;
  return PLAIN_BANK_CARD.test(item.clear.join('')) && !/[;+]|%(?!B)/.test(view.text.slice(end, end + 16));
}

/** Given what one view holds, looks under every wrapping of the rest. Gives the best items, in order. */
export function search(window: Window, { base, items }: Contents, sought: Sought): Candidate[] {
  const { capture, options, state } = window;
  const skipped = state.area.skipped(capture.text);
  let candidates = items;
  let views: View[] = [];
  // Settled swipes are taken out as they are found. That leaves less to search, and shows where a damaged one ends.
  for (let pass = 1, again = true; again; pass++) {
    const done = [...skipped, ...bestOf(candidates.filter(isSettled)).map(({ span }) => span)];
    const rest = without(capture, done);
    views = [];
    for (const layer of layersOf(rest, options, state.unwrapping)) {
      const unread = layer[0] === rest && base === capture ? [] : layer;
      const found = unread.flatMap((view) => scanView(view, window, sought, PROOF.likely).found);
      if (found.some(isConvincing)) state.unwrapping.restore();
      views = views.concat(layer);
      candidates = candidates.concat(found);
      again = pass < MOST_PASSES && found.some(isSettled);
      if (again) break;
    }
  }
  let best = bestOf([...candidates, ...findFramesReadAsText(views, window)]);
  if (best.some(isConvincing)) state.guessing.restore(capture.text.length);
  // Each of these guesses wherever nothing better was found.
  for (const guess of [findFrameEnds, findCipherText, findMistyped, findPieces])
    best = bestOf([...best, ...guess(views, best, window)]);
  return best;
}
