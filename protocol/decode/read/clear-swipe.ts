import { lrcCharacter, TRACK_INDEXES, type TrackIndex } from '../../card/encoding.ts';
import { isLicenceTrack2 } from '../check/card.ts';
import { type DecodedSwipe, emptySwipe, FieldCursor, type Found, PROOF, type Warning } from '../decoded.ts';
import { type Group, groupOf, offer } from './grouping.ts';
import { magtekFieldsAt, maskProblem, readMagtekFields } from './masked-swipe.ts';
import { matchAt, type Source } from './source.ts';
import { clearTextOf, markAfter, type PrintedTrack, trackAfter, trackAt } from './tracks.ts';

/** Chance often spells `%A?` or `;?`, but seldom an account number or a name field. */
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
  /** A doubt that holds for the next swipe too. */
  shared: Warning | undefined;
}

function isLicence({ tracks: [one, two] }: Group): boolean {
  return isLicenceTrack2(two?.text ?? null) || (!!two && /^%[A-Z]{2}[^^]*\^.*\$/.test(one?.text ?? ''));
}

/** Takes tracks for as long as they are on one card. */
function collect(source: Source, first: PrintedTrack): Collected {
  const group = groupOf(first);
  const collected: Collected = { tracks: [], doubts: [], shared: undefined };
  for (let joined = true; joined; ) {
    const { mark = '', isLrc = false } = markAfter(source, group.last) ?? {};
    collected.tracks.push({ track: group.last, index: group.lastIndex, mark, hasLrc: isLrc });
    const from = group.last.end + mark.length;
    const next = group.lastIndex < 2 ? trackAfter(source, from, isLicence(group)) : undefined;
    if (!next) break;
    const offered = offer(group, next, from, source);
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
    const message = `Track ${index + 1} is followed by "${mark}", but its LRC is "${lrcCharacter(text)}". A character was changed, unless that is a suffix.`;
    return { code: 'bad-track-lrc', message };
  });
}

function noteTrack(cursor: FieldCursor, swipe: DecodedSwipe, { track, index, hasLrc }: Placed, masked: boolean): void {
  const { start, end, form, lost } = track;
  const role = masked ? 'masked' : 'clear';
  cursor.text('separator', 'framing', start - cursor.position, 'Between tracks');
  cursor.text(`track ${index + 1} ${role}`, role, end - start, MEANINGS[masked && form === 'clear' ? 'masked' : form]);
  if (hasLrc) cursor.text(`track ${index + 1} LRC`, 'check', 1, "The card's own check character");
  swipe[role][index] = clearTextOf(track, index);
  if (form === 'failed') swipe.failedTracks.push(index + 1);
  if (form === 'raw') swipe.cardType = 'raw';
  if (!lost) return;
  const message = `The track does not start with ${lost}: its first keystroke was lost.`;
  swipe.problem ??= { code: 'lost-first-key', message };
}

/** An encrypted swipe may have track 3 in clear, between its masked tracks and its cipher text. */
function liesInFrame(text: string, start: number, end: number): boolean {
  const before = text.slice(Math.max(start - 6, 0), start);
  return (
    /\*{3}\?\*?$/.test(before) ||
    /^[\dA-F]{48}|^.?[\dA-F]{4}03\b|^(?:[\0-\x7f]{0,6}[\x80-\xff]){8}/.test(text.slice(end, end + 56))
  );
}

function showsCardData({ clear, masked, failedTracks }: DecodedSwipe): boolean {
  return failedTracks.length > 1 || TRACK_INDEXES.some((index) => masked[index] || CARD_DATA.test(clear[index] ?? ''));
}

/** Standard or raw output, from a track at `start` to the end of that swipe. */
export function readStandard(source: Source, start: number): Found<DecodedSwipe> | undefined {
  const { input, text, explain, repair } = source;
  const first = trackAt(source, start);
  if (!first) return undefined;
  const { tracks, doubts, shared } = collect(source, first);
  const swipe = emptySwipe('standard');
  const cursor = new FieldCursor(input, start, explain);
  swipe.fields = cursor.fields;
  swipe.warnings = [...doubts, ...lrcWarnings(tracks)];
  const magtek = magtekFieldsAt(source, (tracks.at(-1) as Placed).track.end);
  const masked = magtek !== undefined || tracks.some(({ track }) => track.form === 'masked');
  for (const track of tracks) noteTrack(cursor, swipe, track, masked);
  const likely = showsCardData(swipe);
  if (magtek) readMagtekFields(source, cursor, swipe, magtek);
  else if (masked) swipe.problem = maskProblem(swipe);

  const terminator = matchAt(/\r\n?|[\n\x03]/y, text, cursor.position) ?? '';
  if (repair && likely && !masked && liesInFrame(text, start, terminator ? text.length : cursor.position)) {
    swipe.clear = [null, null, null];
    const message = 'This is the clear track of an encrypted swipe whose frame is damaged or cut.';
    swipe.problem = { code: 'cut-frame', message };
  }
  cursor.text('terminator', 'framing', terminator.length, 'End of the swipe');
  return { item: swipe, start, end: cursor.position, proof: likely ? PROOF.likely : PROOF.doubtful, doubt: shared };
}
