import { PROOF } from '../../../protocol/parse/decoded.ts';
import { type Candidate, type Contents, isChecked } from '../find/candidates.ts';
import type { View } from '../unwrap/view.ts';
import { sidesOf } from './neighbours.ts';

// `;1?` is a track where a reader's output is all there is, and punctuation in a log or in noise. So an item that has
// no proof of its own is judged by what surrounds it.

/** How much other text a dense capture may have: a preamble and a postamble for each swipe, and one prompt or note. */
const OTHER_TEXT = { each: 40, all: 200 };
const SHORTEST_LINE = 7;

const isSwipe = ({ found }: Candidate): boolean => found.item.kind === 'swipe';
const isDoubtful = ({ found }: Candidate): boolean => found.proof === PROOF.doubtful;

interface Surroundings extends Contents {
  /** The capture holds little besides swipes. */
  dense: boolean;
  /** Every swipe in the capture is doubtful. */
  alone: boolean;
  captureLength: number;
}

/** One byte in forty of any noise is an ACK or a NAK. A true one has a message or nothing on both sides. */
function strayStatuses(base: View, items: readonly Candidate[]): Set<Candidate> {
  const strays = new Set<Candidate>();
  const mark = (each: Candidate, other: Candidate | undefined, gap: () => string): void => {
    const { item, start, end } = each.found;
    if (item.kind !== 'reply' || end - start > 1) return;
    if ((other && strays.has(other)) || /[^\0\s -~]/.test(gap())) strays.add(each);
  };
  const own = items.filter(({ view }) => view === base);
  for (const [index, each] of own.entries())
    mark(each, own[index - 1], () => base.text.slice(own[index - 1]?.found.end, each.found.start));
  for (const [index, each] of [...own.entries()].reverse())
    mark(each, own[index + 1], () => base.text.slice(each.found.end, own[index + 1]?.found.start));
  return strays;
}

function isDense({ base, items }: Contents): boolean {
  const own = items.filter((each) => each.view === base && isSwipe(each));
  const covered = own.reduce((total, { found }) => total + found.end - found.start, 0);
  const rest = base.text.replace(/[\0\s]+/g, '').length - covered;
  return rest <= OTHER_TEXT.all + OTHER_TEXT.each * items.filter((each) => isSwipe(each) || !isDoubtful(each)).length;
}

function isPlacedLikeOutput({ found, span }: Candidate, around: Surroundings): boolean {
  const { base, kind, dense, alone } = around;
  const { item, start, end } = found;
  if (item.kind !== 'swipe' || item.problem) return kind !== 'text' || (alone && dense);
  const before = base.text.charAt(start - 1);
  const ended = /[\r\n\x03]/.test(base.text.charAt(end - 1)) || span[1] === around.captureLength;
  if (ended && /^[\r\n]?$/.test(before) && (dense || end - start >= SHORTEST_LINE)) return true;
  return dense && (alone || kind !== 'text' || (ended && !/\w/.test(before)));
}

const NOISE_REACH = 80;
/** Punctuation that is rare in and around tracks, and control characters that no reader adds. */
const SYMBOL = /[!#$&()*+<>@[\\\]_`|~\x04-\x08\x0e-\x1f]/g;
const kindsOf = (pattern: RegExp, text: string): number => new Set(text.match(pattern)).size;

/** Whether a track lies within cipher text, raw or in some spelling that uses the characters of tracks. */
function liesInNoise(each: Candidate, index: number, items: readonly Candidate[], capture: View): boolean {
  const { item } = each.found;
  if (item.kind !== 'swipe' || item.format !== 'standard' || item.card || item.masked.some(Boolean)) return false;
  // Undoing a keyboard's fault changes the noise too, so that is judged as it arrived.
  const [start, end] = each.view.problem ? each.span : [each.found.start, each.found.end];
  const view = each.view.problem ? capture : each.view;
  const [previous, next] = [items[index - 1], items[index + 1]].map((side) =>
    side && isChecked(side) ? side : undefined,
  );
  const [left, right] = sidesOf(view, [start, end], previous, next, NOISE_REACH);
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
  const { base } = contents;
  const items = contents.items.filter((each, index, all) => !liesInNoise(each, index, all, capture));
  if (!items.some(isDoubtful)) return items;
  const alone = !items.some((each) => isSwipe(each) && !isDoubtful(each));
  const around = { ...contents, dense: isDense(contents), alone, captureLength: capture.text.length };
  const strays = strayStatuses(base, items);
  return items.filter(
    (each) => !isDoubtful(each) || (each.view === base && !strays.has(each) && isPlacedLikeOutput(each, around)),
  );
}
