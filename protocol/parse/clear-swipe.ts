import { lrcCharacter, TRACK_INDEXES, type TrackIndex } from '../card/encoding.ts';
import { trackFromRaw } from '../card/track-decoder.ts';
import { isLicenceTrack2 } from './card.ts';
import { type DecodedSwipe, emptySwipe, type FoundSwipe, PROOF, type Problem, type Warning } from './decoded.ts';
import { AS_SENT, type Gap, gapOf, type Joining, MAY_BE_ONE_CARD, type TrackRules } from './grouping.ts';
import { FieldCursor, matchAt, type Source } from './source.ts';
import { type Mark, markAfter, type PrintedTrack, trackAfter, trackIndexOf } from './tracks.ts';

/** Noise often holds `%A?` or `;?` by chance, but seldom an account number or a name field. */
const CARD_DATA = /^;\d{5}|\d{6}|\^[^^]*\/[^^]*\^|\^.*\$.*\^/;

const MEANINGS: Record<PrintedTrack['form'], string> = {
  clear: 'Sent without encryption',
  masked: 'Partly hidden, so not the true track',
  failed: 'This track did not decode',
  raw: 'Raw bits',
};

/** A track of a swipe, with the character that stands in the place of its LRC. */
interface Placed extends Mark {
  track: PrintedTrack;
  index: TrackIndex;
}

function isLicence([one, two]: Joining['tracks']): boolean {
  return isLicenceTrack2(two?.text ?? null) || (!!two && /^%[A-Z]{2}[^^]*\^.*\$/.test(one?.text ?? ''));
}

/** Takes tracks for as long as they are on one card, and warns the swipe where that is in doubt. */
function collect(source: Source, first: PrintedTrack, rules: TrackRules, { warnings }: DecodedSwipe): Placed[] {
  const tracks: Joining['tracks'] = [undefined, undefined, undefined];
  const placed: Placed[] = [];
  let lastGap: Gap | undefined;
  for (let last = first, lastIndex = first.index ?? trackIndexOf(first.text, -1); ; ) {
    const { mark, hasLrc } = markAfter(source, last, rules);
    tracks[lastIndex] = last;
    placed.push({ track: last, index: lastIndex, mark, hasLrc });
    const from = last.end + mark.length;
    const next = lastIndex < 2 && trackAfter(source, from, isLicence(tracks), rules);
    if (!next) return placed;
    const index = next.index ?? trackIndexOf(next.text, lastIndex);
    const gap = gapOf(source.text.slice(from, next.start));
    const verdict = rules.verdictOn({ tracks, last, lastGap, next, index, gap, source });
    if (verdict === 'may part') warnings.push(MAY_BE_ONE_CARD);
    if (verdict === 'may part' || verdict === 'parts') return placed;
    if (verdict === 'may join') {
      const message = `Track ${index + 1} could also be another card's, since nothing marks where a swipe ends. It was read as this card's.`;
      warnings.push({ code: 'ambiguous', message });
    }
    [last, lastIndex, lastGap] = [next, index, gap];
  }
}

/** A character that is not the LRC may be a suffix that every track has, or the punctuation of the text around. */
function lrcWarnings(tracks: readonly Placed[]): Warning[] {
  const first = tracks[0]?.mark;
  if ((tracks.length > 1 || !first) && tracks.every(({ mark }) => mark === first)) return [];
  const sendsLrc = tracks.some(({ hasLrc }) => hasLrc);
  return tracks.flatMap(({ track: { text, form }, index, mark, hasLrc }) => {
    const possible = text.startsWith(';') ? /[0-?]/ : /[!-_]/;
    if (form !== 'clear' || hasLrc || !possible.test(mark) || (!sendsLrc && /["',.;)>\]\\]/.test(mark))) return [];
    const message = `Track ${index + 1} is followed by "${mark}", which may be a suffix or a doubled key. If the reader sends an LRC, that should be "${lrcCharacter(text)}", and a character was changed.`;
    return { code: 'bad-track-lrc', message };
  });
}

function noteTrack(cursor: FieldCursor, swipe: DecodedSwipe, { track, index, hasLrc }: Placed, masked: boolean): void {
  const { start, end, form, text } = track;
  const role = masked ? 'masked' : 'clear';
  cursor.text('separator', 'framing', start - cursor.position, 'Between tracks');
  cursor.text(`track ${index + 1} ${role}`, role, end - start, MEANINGS[masked && form === 'clear' ? 'masked' : form]);
  if (hasLrc) cursor.text(`track ${index + 1} LRC`, 'check', 1, "The card's own check character");
  if (form === 'failed') swipe.failedTracks.push(index + 1);
  else swipe[role][index] = form === 'raw' ? trackFromRaw(text.slice(1, -1), index) : text;
  if (form === 'raw') swipe.cardType = 'raw';
}

function showsCardData({ clear, masked, failedTracks }: DecodedSwipe): boolean {
  return failedTracks.length > 1 || TRACK_INDEXES.some((index) => masked[index] || CARD_DATA.test(clear[index] ?? ''));
}

export function noteTerminator(cursor: FieldCursor, { text }: Source): void {
  const length = matchAt(/\r\n?|[\n\x03]/y, text, cursor.position)?.length ?? 0;
  cursor.text('terminator', 'framing', length, 'End of the swipe');
}

export const MASK_WITHOUT_FRAME: Problem = {
  code: 'cut-frame',
  message: 'This is the masked track of an encrypted swipe, without the start of its frame.',
};

export type FoundTracks = FoundSwipe & { tracks: PrintedTrack[] };

/** Standard or raw output, from a track at `start` to the end of that swipe. */
export function readStandard(source: Source, start: number, rules = AS_SENT): FoundTracks | undefined {
  const first = rules.at(source, start);
  if (!first) return undefined;
  const cursor = new FieldCursor(source.input, start, source.explain);
  const swipe = emptySwipe('standard', cursor.fields);
  const placed = collect(source, first, rules, swipe);
  const tracks = placed.map(({ track }) => track);
  swipe.warnings.push(...lrcWarnings(placed));
  const masked = tracks.some(({ form }) => form === 'masked');
  for (const track of placed) noteTrack(cursor, swipe, track, masked);
  if (masked) swipe.problem = MASK_WITHOUT_FRAME;
  noteTerminator(cursor, source);
  const proof = showsCardData(swipe) ? PROOF.likely : PROOF.doubtful;
  return { item: swipe, start, end: cursor.position, proof, tracks, mayGoOn: swipe.warnings.includes(MAY_BE_ONE_CARD) };
}
