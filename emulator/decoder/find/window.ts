import { latin1 } from '../../../protocol/bytes.ts';
import { PROOF } from '../../../protocol/parse/decoded.ts';
import { isBlank } from '../../../protocol/parse/gaps.ts';
import { type KeyCoding, keyCodingOf } from '../../../protocol/parse/keystrokes.ts';
import { withoutChance } from '../check/chance.ts';
import { markCuts } from '../check/log-cuts.ts';
import { markDuplicates, markLeftovers } from '../check/neighbours.ts';
import { pureHex } from '../unwrap/byte-encodings.ts';
import { typedView } from '../unwrap/text-encodings.ts';
import type { View } from '../unwrap/view.ts';
import { type Candidate, type Contents, isConvincing, isLikelySwipe, scanView } from './candidates.ts';
import { MOST_PROBLEMS } from './items.ts';
import { search } from './search.ts';
import type { Window } from './state.ts';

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
function baseOf({ capture, options, state }: Window): Omit<Contents, 'items'> & { coding?: KeyCoding } {
  const hex = pureHex(capture);
  const bytes = hex ?? capture;
  const kind = hex ? 'hex' : CONTROL_BYTE.test(capture.text) ? 'binary' : 'text';
  if (kind === 'text' && !capture.text.includes('\xf0')) return { base: bytes, kind };
  const coding = state.coding ?? keyCodingOf(latin1(bytes.text), options);
  return coding ? { base: typedView(bytes, coding, options), kind: 'keystrokes', coding } : { base: bytes, kind };
}

/** Finds and checks the items of a window. `whole` says that it will not be read again with more after it. */
export function readWindow(window: Window, last: boolean, whole: boolean): Contents {
  const { capture, state } = window;
  const { base, kind, coding } = baseOf(window);
  const garbage = state.suspects >= MOST_PROBLEMS;
  const { found, suspects } = scanView(base, window, garbage ? 'valid' : 'everything', PROOF.doubtful);
  const contents: Contents = { base, kind, items: found };
  if (!fills(base, found, last)) {
    contents.items = search(window, contents, garbage ? 'valid' : 'framed');
    if (onlyLooksLikeHex(contents, capture)) Object.assign(contents, { base: capture, kind: 'text' });
  }
  const swipes = contents.items.filter(isLikelySwipe);
  if (coding && swipes.some(({ view }) => view === base)) state.coding = coding;
  if (whole && (contents.kind !== 'text' || swipes.length === 0)) state.suspects += suspects;
  if (whole) state.area.passed(capture.text.length, swipes.filter(isConvincing).length);

  markDuplicates(contents.items, capture);
  const items = withoutChance(contents, capture);
  markCuts(items, capture);
  markLeftovers(items);
  return { ...contents, items };
}
