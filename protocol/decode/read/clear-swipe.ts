import { xorOf } from '../../bytes.ts';
import { lrcCharacter, TRACK_INDEXES, type TrackIndex } from '../../card/encoding.ts';
import { TRACK_ERRORS, trackFromRaw } from '../../card/track-decoder.ts';
import { NO_TRACK_ERROR, POS_CARD_TYPES } from '../../formats/pos-envelope.ts';
import { type DecodedSwipe, emptySwipe, FieldCursor, type Found, PROOF } from '../decoded.ts';
import { matchAt, type Source } from './source.ts';

/** A track with its sentinels, or the bits of one in raw mode. */
export const TRACK = /[%;+]E\?|%[ -$&->@-_]{0,104}\?|[;+][0-:<->]{0,104}\?|[\x01-\x03][\dA-F]{4,140}\r/y;
/** Readers start a licence's 7-bit track 3 with any of three sentinels. */
const LICENCE_TRACK_3 = /[#+][ -$&->@-_]{8,104}\?/y;
/** A bank card's track has enough shape to be known without its start sentinel. */
export const HEADLESS_TRACK = /B\d{12,19}\^[ -$&->@-\]_]{0,26}\^[ -$&->@-_]{4,64}\?|(?<![\d;+])\d{12,19}=\d{4,24}\?/y;
const MASKED_TRACK = /^%([^\dA-Z])\d{0,6}\1{3,}\d{0,4}\^/;
/** Chance often spells `%A?` or `;?`, but seldom an account number or a name field. */
const CARD_DATA = /^;\d{5}|\d{6}|\^[^^]*\/[^^]*\^|\^.*\$.*\^/;
/** A suffix, a separator and a prefix, at their longest. */
const LONGEST_GAP = 14;
/** Between two tracks of one account there may be a log's prefix or a JSON key. */
const LONGEST_LABEL = 200;

/** Clear text does not number its tracks, so the sentinel, the length and the order have to tell. */
export function trackIndexOf(track: string, previous: number): TrackIndex {
  if (track.charCodeAt(0) <= 3) return (track.charCodeAt(0) - 1) as TrackIndex;
  if (track.startsWith('+') || track.startsWith('#')) return 2;
  // A 7-bit track after track 2 is a licence's track 3, unless it opens the next bank card.
  if (track.startsWith('%')) return previous === 1 && !/^%(B\d|E\?)/.test(track) ? 2 : 0;
  return track.length > 39 || previous === 1 ? 2 : 1;
}

function withUsualSentinel(track: string): string {
  if (/^[%;]/.test(track)) return track;
  return (/^\+[0-?]*$/.test(track) ? ';' : '%') + track.slice(1);
}

/** The next track of a swipe, and how many characters come before it. */
function nextTrack({ text, mend }: Source, position: number, { clear }: DecodedSwipe): [string, number] | undefined {
  const licence = clear[0] && clear[1] && !clear[0].startsWith('%B');
  for (let gap = 0; gap <= LONGEST_GAP; gap++) {
    const track =
      matchAt(TRACK, text, position + gap) ?? (licence ? matchAt(LICENCE_TRACK_3, text, position + gap) : undefined);
    if (track) return [track, gap];
  }
  const account = mend && !clear[1] && /^%B(\d{12,19})\^/.exec(clear[0] ?? '')?.[1];
  if (!account) return undefined;
  const label = text.slice(position, position + LONGEST_LABEL);
  const gap = label.indexOf(`;${account}=`);
  const track = gap >= 0 && !label.slice(0, gap).includes('%B') && matchAt(TRACK, text, position + gap);
  return track ? [track, gap] : undefined;
}

/** An encrypted swipe may have track 3 in clear, between its masked tracks and its cipher text. */
function liesInFrame(text: string, start: number, end: number): boolean {
  const before = text.slice(Math.max(start - 6, 0), start);
  return /\*{3}\?\*?$/.test(before) || /^[\dA-F]{48}|^(?:[\0-\x7f]{0,6}[\x80-\xff]){8}/.test(text.slice(end, end + 56));
}

/** Standard or raw output with its sentinels, from a track at `start` to the end of that swipe. */
export function readStandard(source: Source, start: number): Found<DecodedSwipe> | undefined {
  const { input, text, explain, mend } = source;
  const whole = matchAt(TRACK, text, start);
  const first = whole ?? (mend ? matchAt(HEADLESS_TRACK, text, start) : undefined);
  if (!first) return undefined;
  const swipe = emptySwipe('standard');
  const cursor = new FieldCursor(input, start, explain);
  swipe.fields = cursor.fields;
  if (MASKED_TRACK.test(first)) {
    swipe.masked[0] = cursor.text('track 1 masked', 'masked', first.length, 'Safe to show; not the true track');
    swipe.problem = {
      code: 'cut-frame',
      message: 'This is the masked track of an encrypted swipe, without the start of its frame.',
    };
    return { item: swipe, start, end: cursor.position, proof: PROOF.likely };
  }
  const lost = whole ? '' : first.startsWith('B') ? '%' : ';';
  if (lost)
    swipe.problem = {
      code: 'lost-first-key',
      message: `The track does not start with ${lost}: its first keystroke was lost.`,
    };

  let likely = false;
  let previous = -1;
  for (
    let next: ReturnType<typeof nextTrack> = [first, 0];
    next;
    next = previous < 2 ? nextTrack(source, cursor.position, swipe) : undefined
  ) {
    const [printed, gap] = next;
    const track: string = previous < 0 ? lost + printed : printed;
    const index = trackIndexOf(track, previous);
    // The same account twice in a row is one card swiped twice.
    if (index <= previous || swipe.clear.includes(track) || MASKED_TRACK.test(track)) break;
    const raw = track.endsWith('\r');
    const failed = track.slice(1) === 'E?';
    cursor.text('separator', 'framing', gap, 'Between tracks');
    cursor.text(
      `track ${index + 1} clear`,
      'clear',
      printed.length,
      failed ? 'This track did not decode' : raw ? 'Raw bits' : 'Sent without encryption',
    );
    if (failed) swipe.failedTracks.push(index + 1);
    else swipe.clear[index] = raw ? trackFromRaw(track.slice(1, -1), index) : withUsualSentinel(track);
    if (raw) swipe.cardType = 'raw';
    else if (text[cursor.position] === lrcCharacter(withUsualSentinel(track)) && !matchAt(TRACK, text, cursor.position))
      cursor.text(`track ${index + 1} LRC`, 'check', 1, "The card's own check character");
    likely ||= swipe.failedTracks.length > 1 || CARD_DATA.test(swipe.clear[index] ?? '');
    previous = index;
  }
  const terminator = matchAt(/\r\n?|[\n\x03]/y, text, cursor.position) ?? '';
  if (mend && likely && liesInFrame(text, start, terminator ? text.length : cursor.position)) {
    swipe.clear = [null, null, null];
    swipe.problem = {
      code: 'cut-frame',
      message: 'This is the clear track of an encrypted swipe whose frame is damaged or cut.',
    };
  }
  cursor.text('terminator', 'framing', terminator.length, 'End of the swipe');
  return { item: swipe, start, end: cursor.position, proof: likely ? PROOF.likely : PROOF.doubtful };
}

export const POS_START = /[?-\x7f][@HX][1-3][ -?][0-?]{2}/y;
const POS_TRACK = /[1-3][ -?][0-?]{2}/y;

export function readPosEnvelope({ input, text, explain }: Source, start: number): Found<DecodedSwipe> | undefined {
  const sampled = text.charCodeAt(start) & 7;
  const indexes = TRACK_INDEXES.filter((index) => sampled & (1 << index));
  if (!matchAt(POS_START, text, start) || Number(text[start + 2]) - 1 !== indexes[0]) return undefined;
  const swipe = emptySwipe('pos');
  const cursor = new FieldCursor(input, start, explain);
  swipe.fields = cursor.fields;
  cursor.byte('read status', 'header', 'Bits 0 to 2: track sampled. Bits 3 to 5: track decoded');
  const type = (cursor.byte('card type', 'header', 'Bits 2 to 4: the encoding') >> 2) & 7;
  swipe.cardType = type === POS_CARD_TYPES.raw ? 'raw' : type === POS_CARD_TYPES.aamva ? 'aamva' : null;
  for (const index of indexes) {
    const from = cursor.position;
    const name = `track ${index + 1}`;
    const length = ((text.charCodeAt(from + 2) & 15) << 4) | (text.charCodeAt(from + 3) & 15);
    if (!matchAt(POS_TRACK, text, from) || text[from + length + 5] !== '\r') {
      if (from === start + 2) return undefined;
      swipe.problem = { code: 'cut-frame', message: `The envelope promises ${name}, which is missing or cut.` };
      break;
    }
    cursor.text(`${name} ID`, 'header', 1, 'The track number');
    const errors = cursor.byte(
      `${name} error`,
      'header',
      (byte) => TRACK_ERRORS.filter((_, bit) => byte & (1 << bit)).join(', ') || 'No error',
    );
    cursor.text(`${name} length`, 'header', 2, `${length} characters`);
    const data = cursor.text(`${name} clear`, 'clear', length, "The track and the card's LRC");
    cursor.byte(`${name} LRC`, 'check', 'XOR from the track ID on');
    if (xorOf(input, from, cursor.position) !== 0)
      swipe.problem = { code: 'bad-lrc', message: `The LRC of ${name} is wrong: a byte is corrupt.` };
    else if (errors !== NO_TRACK_ERROR) swipe.failedTracks.push(index + 1);
    else swipe.clear[index] = swipe.cardType === 'raw' ? trackFromRaw(data, index) : data.slice(0, -1);
    cursor.byte('CR', 'framing', 'End of the track');
  }
  return {
    item: swipe,
    start,
    end: cursor.position,
    proof: swipe.clear.some(Boolean) || cursor.position - start > 20 ? PROOF.likely : PROOF.doubtful,
  };
}
