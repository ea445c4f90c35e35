import type { PerTrack, TrackIndex } from '../card/encoding.ts';
import { bankTrack, isLicenceTrack2, passesLuhn } from './card.ts';
import type { Warning } from './decoded.ts';
import type { Source } from './source.ts';
import { type PrintedTrack, trackAt, trackIndexOf } from './tracks.ts';

// A reader ends a track and a swipe with the same character, so only evidence can tell whether the next track is on
// the same card. There are two kinds: what the tracks hold, and what stands between them.

export type Tracks = PerTrack<PrintedTrack | undefined>;

/** The tracks of a swipe so far, and the next track, which may join them. */
export interface Joining {
  tracks: Tracks;
  last: PrintedTrack;
  /** What stood before the last track, unless that is the first. */
  lastGap: Gap | undefined;
  next: PrintedTrack;
  /** The place that the next track would have, and what stands before it. */
  index: TrackIndex;
  gap: Gap;
  source: Source;
}

/** Whether a track is on the same card as those before it, going by what they hold. */
type SameCard = 'same' | 'likely' | 'unlikely' | 'other';

/** Nothing, a reader's own separator, a new line or a few characters, or more text than a reader can add. */
const GAPS = ['none', 'separator', 'short', 'long'] as const;
export type Gap = (typeof GAPS)[number];
/** A suffix, a separator and a prefix, at their longest. */
export const LONGEST_SHORT_GAP = 14;

export type Verdict = 'joins' | 'may join' | 'may part' | 'parts';
const VERDICTS: Record<SameCard, Record<Gap, Verdict>> = {
  same: { none: 'joins', separator: 'joins', short: 'joins', long: 'joins' },
  likely: { none: 'joins', separator: 'may join', short: 'may join', long: 'may part' },
  unlikely: { none: 'may join', separator: 'may join', short: 'may part', long: 'may part' },
  other: { none: 'parts', separator: 'parts', short: 'parts', long: 'parts' },
};

export const MAY_BE_ONE_CARD: Warning = {
  code: 'ambiguous',
  message:
    'This swipe and the one beside it could also be one card, since nothing marks where a swipe ends. They were read as two.',
};

export function gapOf(text: string): Gap {
  if (text.length > LONGEST_SHORT_GAP) return 'long';
  if (/[\n -\xff]/.test(text)) return 'short';
  return /[\r\t]/.test(text) ? 'separator' : 'none';
}

function haveOneShape(one: string | undefined, other: string): boolean {
  const shape = (track: string): string => track.replace(/\d/g, '9').replace(/[A-Z]/g, 'A');
  return one?.length === other.length && shape(one) === shape(other);
}

function shareDigits(one: string, two: string): boolean {
  const number = /\d*/.exec(two.slice(1))?.[0] ?? '';
  return number.length >= 4 && (one.includes(number.slice(0, 8)) || one.includes(number.slice(-8)));
}

export function sameCardByTrack2(one: string, two: string, gap: Gap): SameCard {
  const [first, second] = [bankTrack(one)?.number, bankTrack(two)?.number];
  if (first && second && first !== second && passesLuhn(first) && passesLuhn(second)) return 'unlikely';
  if ((first && first === second) || shareDigits(one, two)) return 'same';
  if (first || second) return 'unlikely';
  // Most cards that have a track 1 have a track 2.
  return isLicenceTrack2(two) || gap !== 'long' ? 'same' : 'likely';
}

function sameCardBy5BitTrack3({ tracks: [one, two], next: { text } }: Joining): SameCard {
  // ISO 4909 puts a format code before the number.
  if (trackIndexOf(text, 0) === 2 || /^;(?:0[12]|9\d)\d{12,19}=/.test(text)) return 'same';
  if (bankTrack(text) || isLicenceTrack2(text) || text === two?.text) return 'other';
  if (haveOneShape(two?.text, text)) return one ? 'unlikely' : 'other';
  return one ? 'likely' : 'unlikely';
}

function hasOwnTrack2({ end }: PrintedTrack, source: Source): boolean {
  const following = /^[^;%]{0,3};/.exec(source.text.slice(end, end + 4))?.[0];
  return following !== undefined && trackAt(source, end + following.length - 1) !== undefined;
}

function sameCardBy7BitTrack3({ tracks: [one, two], next, source }: Joining): SameCard {
  const { text } = next;
  if (/\^.*\^/.test(text) || text === one?.text) return 'other';
  if (isLicenceTrack2(two?.text ?? null) && !text.includes('^')) return 'same';
  if (hasOwnTrack2(next, source)) return 'other';
  return one && !text.includes('^') && !haveOneShape(one.text, text) ? 'likely' : 'unlikely';
}

function sameCardInOrder(joining: Joining): SameCard {
  const { tracks, last, next, index, gap } = joining;
  if (index === 1) {
    if (last.form === 'clear' && next.form === 'clear') return sameCardByTrack2(last.text, next.text, gap);
    const alike = (last.form === 'masked') === (next.form === 'masked');
    return alike || shareDigits(last.text, next.text) ? 'same' : 'unlikely';
  }
  if (next.index === 2 || (next.form === 'failed' && tracks[0])) return 'same';
  if (next.form === 'masked' && trackIndexOf(next.text, 0) !== 2) return 'other';
  return next.text.startsWith(';') ? sameCardBy5BitTrack3(joining) : sameCardBy7BitTrack3(joining);
}

/** A track that cannot follow the last in the usual order may still be on its card: reversed, or in 7 bits. */
function mayBeOutOfOrder({ tracks: [one, two], last, next, gap, source }: Joining): boolean {
  if (!next.text.startsWith('%') || gap === 'long' || gap === 'short' || hasOwnTrack2(next, source)) return false;
  const number = bankTrack(next.text)?.number;
  if (!one) return number !== undefined && number === bankTrack(two?.text ?? null)?.number;
  return last === one && !next.text.includes('^') && next.form === 'clear' && !haveOneShape(one.text, next.text);
}

/** With `evenGaps`, a gap that is wider than the last starts another swipe, unless the tracks are surely one card's. */
export function verdictOn(joining: Joining, evenGaps = false): Verdict {
  const { tracks, last, lastGap, index, gap } = joining;
  if (index <= tracks.indexOf(last) || tracks[index]) return mayBeOutOfOrder(joining) ? 'may part' : 'parts';
  const sameCard = sameCardInOrder(joining);
  const widens = evenGaps && lastGap && GAPS.indexOf(gap) > GAPS.indexOf(lastGap);
  return widens && sameCard !== 'same' ? 'parts' : VERDICTS[sameCard][gap];
}
