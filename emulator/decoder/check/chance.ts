import { type Candidate, type Contents, isChecked, isDoubtful, isLikelySwipe, isSwipe } from '../find/candidates.ts';
import type { View } from '../unwrap/view.ts';
import { sidesOf } from './neighbours.ts';

// `;1?` is a track where a reader's output is all there is, and punctuation in a log or in noise. So an item that has
// no proof of its own is judged by what surrounds it.

/** How much other text a dense capture may have: a preamble and a postamble for each swipe, and one prompt or note. */
const OTHER_TEXT = { each: 40, all: 200 };
const SHORTEST_LINE = 7;

/** One byte in forty of any noise is an ACK or a NAK. A true one has a message or nothing on both sides. */
function strayStatuses(base: View, items: readonly Candidate[]): Set<Candidate> {
  const strays = new Set<Candidate>();
  const mark = (each: Candidate, other: Candidate | undefined, gap: () => string): void => {
    const { item, start, end } = each;
    if (item.kind !== 'reply' || end - start > 1) return;
    if ((other && strays.has(other)) || /[^\0\s -~]/.test(gap())) strays.add(each);
  };
  const own = items.filter(({ view }) => view === base);
  for (const [index, each] of own.entries())
    mark(each, own[index - 1], () => base.text.slice(own[index - 1]?.end, each.start));
  for (const [index, each] of [...own.entries()].reverse())
    mark(each, own[index + 1], () => base.text.slice(each.end, own[index + 1]?.start));
  return strays;
}

/** Whether the capture holds little besides swipes. */
function isDense({ base, items }: Contents): boolean {
  const own = items.filter((each) => each.view === base && isSwipe(each));
  const covered = own.reduce((total, { start, end }) => total + end - start, 0);
  const rest = base.text.replace(/[\0\s]+/g, '').length - covered;
  return rest <= OTHER_TEXT.all + OTHER_TEXT.each * items.filter((each) => isSwipe(each) || !isDoubtful(each)).length;
}

const NOISE_REACH = 80;
/** Punctuation that is rare in and around tracks, and control characters that no reader adds. */
const SYMBOL = /[!#$&()*+<>@[\\\]_`|~\x04-\x08\x0e-\x1f]/g;
const kindsOf = (pattern: RegExp, text: string): number => new Set(text.match(pattern)).size;

/** Whether a track lies within cipher text, raw or in some spelling that uses the characters of tracks. */
function liesInNoise(each: Candidate, index: number, items: readonly Candidate[], capture: View): boolean {
  const { item } = each;
  if (item.kind !== 'swipe' || item.format !== 'standard' || item.card || item.masked.some(Boolean)) return false;
  // Undoing a keyboard's fault changes the noise too, so that is judged as it arrived.
  const [start, end] = each.view.problem ? each.span : [each.start, each.end];
  const view = each.view.problem ? capture : each.view;
  const neighbours = [items[index - 1], items[index + 1]].map((side) => (side && isChecked(side) ? side : undefined));
  const [left, right] = sidesOf(view, [start, end], neighbours, NOISE_REACH);
  if (isDoubtful(each) && kindsOf(/[\x80-\xff]/g, left + right) >= 10) return true;
  const own = view.text.slice(start, end);
  const [before = '', after = ''] = [left.split('\n').at(-1), /[\r\n]$/.test(own) ? '' : right.split('\n')[0]];
  // Some terminals spell each half of a byte by adding it to hex 30.
  const digits = `${/[0-?]*$/.exec(before)?.[0]}${/^[0-?]*/.exec(after)?.[0]}`;
  if (digits.length >= 4 && /^[0-?]{32,}$/.test(digits + own.trim()) && kindsOf(/[:<>]/g, digits + own) > 1)
    return true;
  const setOff = /(?:^|[\s"'>=:])$/.test(before) && /^(?:$|[\s"'<,])/.test(after);
  const touching = `${before.split(' ').at(-1)}${after.split(' ')[0]}`;
  return !setOff && touching.length >= 12 && kindsOf(SYMBOL, before + own + after) >= 5;
}

/** Drops the items that are probably chance matches. */
export function withoutChance(contents: Contents, capture: View): Candidate[] {
  const { base, kind } = contents;
  const items = contents.items.filter((each, index, all) => !liesInNoise(each, index, all, capture));
  if (!items.some(isDoubtful)) return items;
  const [dense, allDoubtful] = [isDense(contents), !items.some(isLikelySwipe)];
  const isPlacedLikeOutput = ({ item, start, end, span }: Candidate): boolean => {
    if (item.kind !== 'swipe' || item.problem) return kind !== 'text' || (allDoubtful && dense);
    const before = base.text.charAt(start - 1);
    const ended = /[\r\n\x03]/.test(base.text.charAt(end - 1)) || span[1] === capture.text.length;
    if (ended && /^[\r\n]?$/.test(before) && (dense || end - start >= SHORTEST_LINE)) return true;
    return dense && (allDoubtful || kind !== 'text' || (ended && !/\w/.test(before)));
  };
  const strays = strayStatuses(base, items);
  return items.filter(
    (each) => !isDoubtful(each) || (each.view === base && !strays.has(each) && isPlacedLikeOutput(each)),
  );
}
