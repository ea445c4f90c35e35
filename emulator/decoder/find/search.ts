import { latin1 } from '../../../protocol/bytes.ts';
import { PROOF } from '../../../protocol/parse/decoded.ts';
import { isBlank } from '../../../protocol/parse/gaps.ts';
import { type KeyCoding, keyCodingOf } from '../../../protocol/parse/keystrokes.ts';
import { withoutChance } from '../check/chance.ts';
import { markCuts } from '../check/log-cuts.ts';
import { markDuplicates, markLeftovers } from '../check/neighbours.ts';
import { pureHex } from '../unwrap/byte-encodings.ts';
import { layersOf, MOST_WRAPPINGS } from '../unwrap/layers.ts';
import { typedView } from '../unwrap/text-encodings.ts';
import { type View, without } from '../unwrap/view.ts';
import { findCipherText } from './bare-search.ts';
import { bestOf, type Candidate, type Contents, isConvincing, isLikelySwipe } from './candidates.ts';
import { findFrameEnds } from './frame-ends.ts';
import { MOST_PROBLEMS, type Sought } from './items.ts';
import { findMistyped } from './keyboard-search.ts';
import { findFramesReadAsText, findPieces } from './remains.ts';
import { scanView } from './scan.ts';
import type { Window } from './window.ts';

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
function search(window: Window, { base, items }: Contents, sought: Sought): Candidate[] {
  const { capture, options } = window;
  const skipped = window.area.skipped(capture.text);
  let candidates = items;
  let views: View[] = [];
  // Settled swipes are taken out as they are found. That leaves less to search, and shows where a damaged one ends.
  for (let pass = 1, again = true; again; pass++) {
    const done = [...skipped, ...bestOf(candidates.filter(isSettled)).map(({ span }) => span)];
    const rest = without(capture, done);
    views = [];
    for (const layer of layersOf(rest, options, window.unwrapping)) {
      const unread = layer[0] === rest && base === capture ? [] : layer;
      const found = unread.flatMap((view) => scanView(view, window, sought, PROOF.likely).found);
      if (found.some(isConvincing)) window.unwrapping.restore();
      views = views.concat(layer);
      candidates = candidates.concat(found);
      again = pass < MOST_PASSES && found.some(isSettled);
      if (again) break;
    }
  }
  let best = bestOf([...candidates, ...findFramesReadAsText(views, window)]);
  if (best.some(isConvincing)) window.guessing.restore(capture.text.length);
  // Each of these guesses wherever nothing better was found.
  for (const guess of [findFrameEnds, findCipherText, findMistyped, findPieces])
    best = bestOf([...best, ...guess(views, best, window)]);
  return best;
}

/** ESC is left out, since logs have colours. */
const CONTROL_BYTE = /[\0-\x08\x0e-\x1a\x1c-\x1f]/;
/** A time or a number before the data is made of hex digits too, but is grouped in another way. */
const MIXED_GROUPS = /[\da-f]{5}[ \t,:-]+[\da-f]|[\da-f][ \t,:-]+[\da-f]{9}|\d\d:\d\d:\d\d[ \t]/i;
/** The end of a window that is not the last may be the start of a swipe. */
const OPEN_END = 4096;

/** Whether valid swipes fill a view, so that no other need be searched. */
function fills(base: View, items: readonly Candidate[], last: boolean): boolean {
  let end = 0;
  for (const each of items) {
    if (!last && base.text.length - end < OPEN_END && end > 0 && items.length > 20) return true;
    if (!isConvincing(each) || each.item.problem?.code === 'lost-first-key') return false;
    if (!isBlank(base.text.slice(end, each.start))) return false;
    end = each.end;
  }
  return items.length > 0 && isBlank(base.text.slice(end));
}

/** Whether a text that is all hex digits is something else, since its swipes were found in another way. */
function onlyLooksLikeHex({ base, kind, items }: Contents, capture: View): boolean {
  const swipes = kind === 'hex' ? items.filter(isLikelySwipe) : [];
  return swipes.length > 0 && (!swipes.some(({ view }) => view === base) || MIXED_GROUPS.test(capture.text));
}

/** What a window is made of: text, bytes, bytes in hex, or keystrokes in either. */
function baseOf({ capture, options, coding: known }: Window): Omit<Contents, 'items'> & { coding?: KeyCoding } {
  const hex = pureHex(capture);
  const bytes = hex ?? capture;
  const kind = hex ? 'hex' : CONTROL_BYTE.test(capture.text) ? 'binary' : 'text';
  if (kind === 'text' && !capture.text.includes('\xf0')) return { base: bytes, kind };
  const coding = known ?? keyCodingOf(latin1(bytes.text), options);
  return coding ? { base: typedView(bytes, coding, options), kind: 'keystrokes', coding } : { base: bytes, kind };
}

/** Finds and checks the items of a window. `whole` says that it will not be read again with more after it. */
export function readWindow(window: Window, last: boolean, whole: boolean): Contents {
  const { capture } = window;
  const { base, kind, coding } = baseOf(window);
  const garbage = window.suspects >= MOST_PROBLEMS;
  const { found, suspects } = scanView(base, window, garbage ? 'valid' : 'everything', PROOF.doubtful);
  const contents: Contents = { base, kind, items: found };
  if (!fills(base, found, last)) {
    contents.items = search(window, contents, garbage ? 'valid' : 'framed');
    if (onlyLooksLikeHex(contents, capture)) Object.assign(contents, { base: capture, kind: 'text' });
  }
  const swipes = contents.items.filter(isLikelySwipe);
  if (coding && swipes.some(({ view }) => view === base)) window.coding = coding;
  if (whole && (contents.kind !== 'text' || swipes.length === 0)) window.suspects += suspects;
  if (whole) window.area.passed(capture.text.length, swipes.filter(isConvincing).length);

  markDuplicates(contents.items, capture);
  const items = withoutChance(contents, capture);
  markCuts(items, capture);
  markLeftovers(items);
  return { ...contents, items };
}
