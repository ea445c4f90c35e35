import { lrcCharacter, TRACK_INDEXES, type TrackIndex } from '../card/encoding.ts';
import { isLicenceTrack2 } from './card.ts';
import {
  type DecodedSwipe,
  emptySwipe,
  FieldCursor,
  type Found,
  PROOF,
  type Problem,
  type Warning,
} from './decoded.ts';
import { AS_SENT, addIfSameCard, type Group, groupOf, type TrackRules } from './grouping.ts';
import { matchAt, type Source } from './source.ts';
import { clearTextOf, markAfter, type PrintedTrack, trackAfter } from './tracks.ts';

/** Noise often holds `%A?` or `;?` by chance, but seldom an account number or a name field. */
const CARD_DATA = /^;\d{5}|\d{6}|\^[^^]*\/[^^]*\^|\^.*\$.*\^/;

const MEANINGS: Record<PrintedTrack['form'], string> = {
  clear: 'Sent without encryption',
  masked: 'Partly hidden, so not the true track',
  failed: 'This track did not decode',
  raw: 'Raw bits',
};

/** A track of a swipe, with the character that stands in the place of its LRC. */
interface Placed {
  track: PrintedTrack;
  index: TrackIndex;
  mark: string;
  hasLrc: boolean;
}

interface Collected {
  tracks: Placed[];
  doubts: Warning[];
  /** A warning that the next swipe gets too. */
  shared: Warning | undefined;
}

function isLicence({ tracks: [one, two] }: Group): boolean {
  return isLicenceTrack2(two?.text ?? null) || (!!two && /^%[A-Z]{2}[^^]*\^.*\$/.test(one?.text ?? ''));
}

/** Takes tracks for as long as they are on one card. */
function collect(source: Source, first: PrintedTrack, rules: TrackRules): Collected {
  const group = groupOf(first);
  const collected: Collected = { tracks: [], doubts: [], shared: undefined };
  for (let joined = true; joined; ) {
    const { mark = '', isLrc = false } = markAfter(source, group.last, rules) ?? {};
    collected.tracks.push({ track: group.last, index: group.lastIndex, mark, hasLrc: isLrc });
    const from = group.last.end + mark.length;
    const next = group.lastIndex < 2 ? trackAfter(source, from, isLicence(group), rules) : undefined;
    if (!next) break;
    const offered = addIfSameCard(group, next, from, source, rules);
    joined = offered.joined;
    if (offered.doubt) collected.doubts.push(offered.doubt);
    if (!joined) collected.shared = offered.doubt;
  }
  return collected;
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
  const { start, end, form } = track;
  const role = masked ? 'masked' : 'clear';
  cursor.text('separator', 'framing', start - cursor.position, 'Between tracks');
  cursor.text(`track ${index + 1} ${role}`, role, end - start, MEANINGS[masked && form === 'clear' ? 'masked' : form]);
  if (hasLrc) cursor.text(`track ${index + 1} LRC`, 'check', 1, "The card's own check character");
  swipe[role][index] = clearTextOf(track, index);
  if (form === 'failed') swipe.failedTracks.push(index + 1);
  if (form === 'raw') swipe.cardType = 'raw';
}

function showsCardData({ clear, masked, failedTracks }: DecodedSwipe): boolean {
  return failedTracks.length > 1 || TRACK_INDEXES.some((index) => masked[index] || CARD_DATA.test(clear[index] ?? ''));
}

export const TERMINATOR = /\r\n?|[\n\x03]/y;

const MASK_WITHOUT_FRAME: Problem = {
  code: 'cut-frame',
  message: 'This is the masked track of an encrypted swipe, without the start of its frame.',
};

export type FoundTracks = Found<DecodedSwipe> & { tracks: PrintedTrack[] };

/** Standard or raw output, from a track at `start` to the end of that swipe. */
export function readStandard(source: Source, start: number, rules = AS_SENT): FoundTracks | undefined {
  const { input, text, explain } = source;
  const first = rules.at(source, start);
  if (!first) return undefined;
  const { tracks: placed, doubts, shared } = collect(source, first, rules);
  const tracks = placed.map(({ track }) => track);
  const swipe = emptySwipe('standard');
  const cursor = new FieldCursor(input, start, explain);
  swipe.fields = cursor.fields;
  swipe.warnings = [...doubts, ...lrcWarnings(placed)];
  const masked = tracks.some(({ form }) => form === 'masked');
  for (const track of placed) noteTrack(cursor, swipe, track, masked);
  if (masked) swipe.problem = MASK_WITHOUT_FRAME;
  cursor.text('terminator', 'framing', matchAt(TERMINATOR, text, cursor.position)?.length ?? 0, 'End of the swipe');
  const proof = showsCardData(swipe) ? PROOF.likely : PROOF.doubtful;
  return { item: swipe, start, end: cursor.position, proof, doubt: shared, tracks };
}
