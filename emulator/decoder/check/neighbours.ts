import { warnOfPiece } from '../../../protocol/parse/gaps.ts';
import { LONGEST_SHORT_GAP, MAY_BE_ONE_CARD } from '../../../protocol/parse/grouping.ts';
import { type Candidate, isEncoded, isSwipe, type SwipeCandidate } from '../find/candidates.ts';
import { secondsBetween } from '../read/log-time.ts';
import { offsetOf, type Span, type View } from '../unwrap/view.ts';
import { NEAR, warnOfLeftovers } from './pieces.ts';

// A log often shows one swipe twice, and a damaged swipe may be read as several. Both are found by comparing items.

/** How many swipes and characters one line of a log may hold. */
const REACH = { swipes: 8, line: 2000 };
/** Labels with which a log says that a line shows the same bytes in another form. */
const FORM_LABEL = /\b(?:hex|ascii|text|txt|str|string|decoded|chars)\b/i;

const isClear = (each: Candidate): each is SwipeCandidate =>
  isSwipe(each) && each.item.format === 'standard' && !each.item.masked.some(Boolean);
const tracksOf = ({ item }: SwipeCandidate): string[] =>
  [...item.clear, ...item.masked].flatMap((track) => track ?? []);

/** Whether all that one swipe shows is in another. A frame is also known by its KSN. */
function repeats(copy: SwipeCandidate, original: SwipeCandidate): boolean {
  const { ksn } = copy.item;
  if (ksn && ksn !== original.item.ksn) return false;
  const shown = tracksOf(original).join('');
  return tracksOf(copy).every((track) => shown.includes(track.slice(1, -1)));
}

/** Whether a log shows the same bytes twice in two places: surely, perhaps, or not. */
function sameEntry(text: string, first: Candidate, second: Candidate): 'yes' | 'perhaps' | 'no' {
  if (second.span[0] - first.span[1] > REACH.line) return 'no';
  // A swipe's span takes in the line break that ends it.
  const between = text.slice(first.span[1] - 1, second.span[0]);
  const breaks = between.match(/\r?\n|\r/g)?.length ?? 0;
  if (breaks !== 1) return breaks === 0 ? 'yes' : 'no';
  const seconds = secondsBetween(text, first.span[0], second.span[0]);
  if (seconds !== undefined) return seconds === 0 ? 'yes' : 'no';
  return FORM_LABEL.test(between) ? 'yes' : 'perhaps';
}

/** Marks text that stands beside its own hex. */
function markTextBeside(bytes: SwipeCandidate, plain: SwipeCandidate, text: string): void {
  const bytesFirst = bytes.span[0] < plain.span[0];
  const same = bytesFirst ? sameEntry(text, bytes, plain) : sameEntry(text, plain, bytes);
  if (same === 'no') return;
  // A dump's column of text shows one line of bytes, which may be any part of a swipe.
  const isColumn = bytes.view.isDump && bytesFirst && !/[\r\n]/.test(text.slice(bytes.span[1], plain.span[0]));
  const copy = isColumn || repeats(plain, bytes) ? plain : repeats(bytes, plain) && bytes;
  if (!copy) return;
  const { format, warnings } = copy.item;
  if (same === 'yes') copy.duplicate = true;
  else if (format === 'standard' && bytes.item.format === format && warnings.length === 0) {
    const message = 'The line beside this swipe has the same tracks in another form, so the two could be one swipe.';
    warnings.push({ code: 'ambiguous', message });
  }
}

/** Marks masked tracks that a log shows again, beside their frame or their cipher text. */
function markMasks(swipes: readonly SwipeCandidate[]): void {
  const isMaskOnly = ({ item }: SwipeCandidate): boolean =>
    item.format === 'standard' && item.masked.some(Boolean) && item.problem?.code !== 'other-model';
  const masks = swipes.filter(isMaskOnly);
  if (masks.length === 0) return;
  const hasCipherText = swipes.some(({ item }) => item.format === 'bare');
  const masksOf = ({ item }: SwipeCandidate): string[] => item.masked.flatMap((track) => track?.split('?')[0] ?? []);
  const framed = new Set(swipes.flatMap((each) => (isMaskOnly(each) ? [] : masksOf(each))));
  for (const each of masks)
    if (hasCipherText || masksOf(each).every((track) => framed.has(track))) each.duplicate = true;
}

/** Marks each item that only shows a part of another again. */
export function markDuplicates(items: readonly Candidate[], capture: View): void {
  const swipes = items.filter(isSwipe);
  for (const [index, plain] of swipes.some(isEncoded) ? swipes.entries() : []) {
    if (isEncoded(plain)) continue;
    for (const bytes of swipes.slice(Math.max(index - REACH.swipes, 0), index + REACH.swipes + 1))
      if (isEncoded(bytes) && !plain.duplicate && !bytes.duplicate) markTextBeside(bytes, plain, capture.text);
  }
  markMasks(swipes);
}

/** The items before and after a stretch. */
export type Neighbours = (Candidate | undefined)[];

/** What a view has on each side of a stretch, up to the next item. */
export function sidesOf(view: View, [start, end]: Span, [previous, next]: Neighbours, reach = NEAR): [string, string] {
  const from = previous && (previous.view === view ? previous.end : offsetOf(view, previous.span[1]));
  const to = next && (next.view === view ? next.start : offsetOf(view, next.span[0]));
  const before = view.text.slice(Math.max(from ?? 0, start - reach), start);
  return [before, view.text.slice(end, Math.min(to ?? view.text.length, end + reach))];
}

/** Damage can leave a card's tracks readable in different views, where they could not be weighed together. */
function mayBeOneCard(first: SwipeCandidate, second: Candidate | undefined): second is SwipeCandidate {
  if (!second || !isClear(second) || first.view === second.view || first.duplicate || second.duplicate) return false;
  const { clear, card } = second.item;
  // A lone track that is no bank card's could be track 3, whatever it was read as.
  const place = !card && clear.filter(Boolean).length === 1 ? 2 : clear.findIndex(Boolean);
  const inOrder = first.item.clear.findLastIndex(Boolean) < place;
  return inOrder && second.span[0] - first.span[1] <= LONGEST_SHORT_GAP;
}

/** Where hex or base64 loses a character, the bytes on one side of that place become noise. A track before it still ends in CR. */
function warnOfNoise({ item: swipe }: SwipeCandidate, before: string, after: string): void {
  if (/^(?=.{12})[ -~]{0,11}[^\s -~]/s.test(after.replaceAll('\0', ''))) warnOfPiece(swipe, after);
  else if (!swipe.clear[0] && /[^\0\s -~].*\r$/s.test(before)) warnOfPiece(swipe, before);
}

/** Warns each clear swipe of what could be more of its tracks beside it. */
export function markLeftovers(items: readonly Candidate[]): void {
  for (const [index, each] of items.entries()) {
    if (!isClear(each)) continue;
    const [previous, next] = [items[index - 1], items[index + 1]];
    const [before, after] = sidesOf(each.view, [each.start, each.end], [previous, next]);
    warnOfLeftovers(each.item, before, after);
    if (each.view.encoding) warnOfNoise(each, before, after);
    for (const { item, view, start, end, span } of [previous, next].filter((side) => side !== undefined)) {
      const distance = Math.max(span[0] - each.span[1], each.span[0] - span[1]);
      if (item.kind === 'junk' && distance <= NEAR) warnOfPiece(each.item, view.text.slice(start, end));
    }
    // Every byte in hex or base64 is the reader's, so a sentinel alone is what is left of a track.
    if (isEncoded(each) && (before === ';' || after === ';')) warnOfPiece(each.item, ';');
    if (!mayBeOneCard(each, next)) continue;
    for (const { warnings } of [each.item, next.item])
      if (!warnings.includes(MAY_BE_ONE_CARD)) warnings.push(MAY_BE_ONE_CARD);
  }
}
