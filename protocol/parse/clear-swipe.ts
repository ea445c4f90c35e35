import { lrcCharacter, type TrackIndex } from '../card/encoding.ts';
import { trackFromRaw } from '../card/track-decoder.ts';
import { isLicenceTrack2 } from './card.ts';
import { type DecodedSwipe, emptySwipe, type FoundSwipe, PROOF, type Problem, type Warning } from './decoded.ts';
import { type Gap, gapOf, LONGEST_SHORT_GAP, MAY_BE_ONE_CARD, type Tracks, verdictOn } from './grouping.ts';
import { FieldCursor, matchAt, type Source } from './source.ts';
import { ANY_TRACK, LATER_TRACK, LICENCE_TRACK_3, type PrintedTrack, trackAt, trackIndexOf } from './tracks.ts';

/** Noise often holds `%A?` or `;?` by chance, but seldom an account number or a name field. */
const CARD_DATA = /^;\d{5}|\d{6}|\^[^^]*\/[^^]*\^|\^.*\$.*\^/;

const MEANINGS: Record<PrintedTrack['form'], string> = {
  clear: 'Sent without encryption',
  masked: 'Partly hidden, so not the true track',
  failed: 'This track did not decode',
  raw: 'Raw bits',
};

/** How to find tracks, and how to tell which are on one card. */
export interface TrackRules {
  at: typeof trackAt;
  /** Matches wherever `at` could find a track. */
  starts: RegExp;
  /** How many characters may stand between two tracks of one swipe. */
  longestGap: number;
  verdictOn: typeof verdictOn;
}

/** For tracks just as a reader sends them. */
const AS_SENT: TrackRules = { at: trackAt, starts: ANY_TRACK, longestGap: LONGEST_SHORT_GAP, verdictOn };
const LONGEST_TRACK = 110;

/** A track of a swipe. Its `mark` is the character that stands in the place of its LRC, or is empty. */
type Placed = PrintedTrack & { index: TrackIndex; mark: string };

function isLrc({ text, form }: PrintedTrack, mark: string): boolean {
  return mark === (form === 'masked' ? text.at(-2) : lrcCharacter(text));
}

/** The character after a track, if it stands where an LRC would: before the next track or the end of the line. */
function markAfter(source: Source, track: PrintedTrack, rules: TrackRules): string {
  const { end, form } = track;
  const [mark, following] = [source.text.charAt(end), source.text.charAt(end + 1)];
  if (form === 'raw' || form === 'failed' || mark < ' ' || mark > '~') return '';
  const startsTrack = (at: number): boolean => rules.at(source, at, LATER_TRACK) !== undefined;
  // An LRC can be a start sentinel itself.
  if (startsTrack(end + 1) && (isLrc(track, mark) || /[%;]/.test(following))) return mark;
  return !startsTrack(end) && (isLrc(track, mark) || /^[\r\n\x03]?$/.test(following)) ? mark : '';
}

/** The first track that starts near after a position, given the swipe's tracks so far. */
function trackAfter(source: Source, from: number, [one, two]: Tracks, rules: TrackRules): PrintedTrack | undefined {
  const { starts, longestGap } = rules;
  const isLicence = two && (isLicenceTrack2(two.text) || /^%[A-Z]{2}[^^]*\^.*\$/.test(one?.text ?? ''));
  const near = source.text.slice(from, from + longestGap + LONGEST_TRACK);
  for (let at = 0; at <= longestGap; at++) {
    starts.lastIndex = at;
    at = starts.exec(near)?.index ?? Number.POSITIVE_INFINITY;
    if (at > longestGap) break;
    const later = /^[\0- ]*$/.test(near.slice(0, at)) ? LATER_TRACK : undefined;
    const track = (isLicence && rules.at(source, from + at, LICENCE_TRACK_3)) || rules.at(source, from + at, later);
    if (track) return track;
  }
  return undefined;
}

/** Takes tracks for as long as they are on one card, and warns the swipe where that is in doubt. */
function collect(source: Source, first: PrintedTrack, rules: TrackRules, { warnings }: DecodedSwipe): Placed[] {
  const tracks: Tracks = [undefined, undefined, undefined];
  const placed: Placed[] = [];
  let lastGap: Gap | undefined;
  for (let last = first, lastIndex = first.index ?? trackIndexOf(first.text, -1); ; ) {
    const mark = markAfter(source, last, rules);
    tracks[lastIndex] = last;
    placed.push({ ...last, index: lastIndex, mark });
    const from = last.end + mark.length;
    const next = lastIndex < 2 && trackAfter(source, from, tracks, rules);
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
  const sendsLrc = tracks.some((track) => isLrc(track, track.mark));
  const others = tracks.filter((track) => track.form === 'clear' && !isLrc(track, track.mark));
  return others.flatMap(({ text, index, mark }) => {
    const possible = text.startsWith(';') ? /[0-?]/ : /[!-_]/;
    if (!possible.test(mark) || (!sendsLrc && /["',.;)>\]\\]/.test(mark))) return [];
    const message = `Track ${index + 1} is followed by "${mark}", which may be a suffix or a doubled key. If the reader sends an LRC, that should be "${lrcCharacter(text)}", and a character was changed.`;
    return { code: 'bad-track-lrc', message };
  });
}

function noteTrack(cursor: FieldCursor, swipe: DecodedSwipe, track: Placed, masked: boolean): void {
  const { start, end, form, text, index, mark } = track;
  const role = masked ? 'masked' : 'clear';
  cursor.text('separator', 'framing', start - cursor.position, 'Between tracks');
  cursor.text(`track ${index + 1} ${role}`, role, end - start, MEANINGS[masked && form === 'clear' ? 'masked' : form]);
  if (isLrc(track, mark)) cursor.text(`track ${index + 1} LRC`, 'check', 1, "The card's own check character");
  if (form === 'failed') swipe.failedTracks.push(index + 1);
  else swipe[role][index] = form === 'raw' ? trackFromRaw(text.slice(1, -1), index) : text;
  if (form === 'raw') swipe.cardType = 'raw';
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
  const tracks = collect(source, first, rules, swipe);
  swipe.warnings.push(...lrcWarnings(tracks));
  const masked = tracks.some(({ form }) => form === 'masked');
  for (const track of tracks) noteTrack(cursor, swipe, track, masked);
  if (masked) swipe.problem = MASK_WITHOUT_FRAME;
  noteTerminator(cursor, source);
  const showsCard = masked || swipe.failedTracks.length > 1 || swipe.clear.some((track) => CARD_DATA.test(track ?? ''));
  const proof = showsCard ? PROOF.likely : PROOF.doubtful;
  return { item: swipe, start, end: cursor.position, proof, tracks, mayGoOn: swipe.warnings.includes(MAY_BE_ONE_CARD) };
}
