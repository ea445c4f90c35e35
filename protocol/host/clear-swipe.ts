import { xorOf } from '../bytes.ts';
import { cardTypeOfCode } from '../card/card-type.ts';
import { lrcCharacter, TRACK_INDEXES, type TrackIndex } from '../card/encoding.ts';
import { TRACK_ERRORS, trackFromRaw } from '../card/track-decoder.ts';
import { NO_TRACK_ERROR, POS_CARD_TYPES } from '../formats/pos-envelope.ts';
import { type HidInterface, MAGTEK_TRACK_BYTES, REPORT_BYTES } from '../wire/hid-reports.ts';
import { type DecodedSwipe, emptySwipe, FieldCursor, type Found } from './decoded.ts';

const TRACK = /(?:[%;+]E\?|%[ -$&->@-_]{0,104}\?|[;+][0-:<->]{0,104}\?)/y;
const RAW_TRACK = /[\x01-\x03][\dA-F]{4,140}\r/y;
/** A suffix, a separator and a prefix, at their longest. */
const LONGEST_GAP = 14;

function matchAt(pattern: RegExp, text: string, position: number): string | undefined {
  pattern.lastIndex = position;
  return pattern.exec(text)?.[0];
}

/** Clear text does not number its tracks, so the sentinel, the length and the order have to tell. */
function trackIndexOf(track: string, previous: number): number {
  if (track.charCodeAt(0) <= 3) return track.charCodeAt(0) - 1;
  if (track.startsWith('+')) return 2;
  // A 7-bit track after track 2 is a licence's track 3, unless it opens the next bank card.
  if (track.startsWith('%')) return previous === 1 && !/^%(B\d|E\?)/.test(track) ? 2 : 0;
  return track.length > 39 || previous === 1 ? 2 : 1;
}

/** Standard or raw output with its sentinels, from a track at `start` to the end of that swipe. */
export function readStandard(input: Buffer, text: string, start: number): Found<DecodedSwipe> | undefined {
  const swipe = emptySwipe('standard');
  const cursor = new FieldCursor(input, start);
  swipe.fields = cursor.fields;
  for (let previous = -1, gap = 0; gap <= (previous < 0 ? 0 : LONGEST_GAP); gap++) {
    const raw = matchAt(RAW_TRACK, text, cursor.position + gap);
    const track = raw ?? matchAt(TRACK, text, cursor.position + gap);
    if (!track) continue;
    const index = trackIndexOf(track, previous) as TrackIndex;
    // The same account twice in a row is one card swiped twice.
    if (index <= previous || swipe.clear.includes(track)) break;
    cursor.text('separator', 'framing', gap, 'Between tracks');
    const failed = track.slice(1) === 'E?';
    cursor.text(
      `track ${index + 1} clear`,
      'clear',
      track.length,
      failed ? 'This track did not decode' : raw ? 'Raw bits' : 'Sent without encryption',
    );
    if (failed) swipe.failedTracks.push(index + 1);
    else swipe.clear[index] = raw ? trackFromRaw(raw.slice(1, -1), index) : track.replace(/^\+/, ';');
    if (raw) swipe.cardType = 'raw';
    else if (
      text[cursor.position] === lrcCharacter(track.replace(/^\+/, ';')) &&
      !matchAt(TRACK, text, cursor.position)
    ) {
      cursor.text(`track ${index + 1} LRC`, 'check', 1, "The card's own check character");
    }
    previous = index;
    gap = -1;
  }
  if (cursor.position === start) return undefined;
  cursor.text(
    'terminator',
    'framing',
    matchAt(/\r\n?|[\n\x03]/y, text, cursor.position)?.length ?? 0,
    'End of the swipe',
  );
  return { item: swipe, end: cursor.position };
}

const POS_START = /[?-\x7f][@HX][1-3][ -?][0-?]{2}/y;
const POS_TRACK = /[1-3][ -?][0-?]{2}/y;

export function readPosEnvelope(input: Buffer, text: string, start: number): Found<DecodedSwipe> | undefined {
  const sampled = text.charCodeAt(start) & 7;
  const indexes = TRACK_INDEXES.filter((index) => sampled & (1 << index));
  if (!matchAt(POS_START, text, start) || Number(text[start + 2]) - 1 !== indexes[0]) return undefined;
  const swipe = emptySwipe('pos');
  const cursor = new FieldCursor(input, start);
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
  return { item: swipe, end: cursor.position };
}

export function startsClearReport(input: Buffer, start: number): boolean {
  const header = input.subarray(start, start + 7);
  return (
    header.length === 7 &&
    header.subarray(0, 3).every((byte) => byte <= 1) &&
    cardTypeOfCode(header[6] as number) !== undefined &&
    header.some((byte) => byte > 0)
  );
}

export function readClearReport(input: Buffer, start: number, name: HidInterface): Found<DecodedSwipe> {
  const swipe = emptySwipe('hid');
  const end = Math.min(start + REPORT_BYTES[name], input.length);
  const report = input.subarray(0, end);
  const cursor = new FieldCursor(report, start);
  swipe.fields = cursor.fields;
  swipe.failedTracks = [1, 2, 3].filter((track) =>
    cursor.byte(`track ${track} status`, 'header', (byte) => (byte ? 'Error' : 'No error')),
  );
  const lengths = [1, 2, 3].map((track) =>
    cursor.byte(`track ${track} length`, 'header', (byte) => `${byte} characters`),
  );
  swipe.cardType =
    cardTypeOfCode(cursor.byte('card type', 'header', (byte) => cardTypeOfCode(byte) ?? 'Unknown')) ?? null;
  if (name === 'usb-hid-magtek') {
    for (const index of TRACK_INDEXES) {
      const length = Math.min(lengths[index] as number, MAGTEK_TRACK_BYTES);
      const track = cursor.text(`track ${index + 1} clear`, 'clear', length, 'Sent without encryption');
      if (track) swipe.clear[index] = swipe.cardType === 'raw' ? trackFromRaw(track, index) : track;
      cursor.bytes('padding', 'framing', MAGTEK_TRACK_BYTES - length, 'Zeros');
    }
  } else {
    const [low = 0, high = 0] = cursor.bytes('output length', 'header', 2, 'Low byte first');
    const output = cursor.text('output data', 'clear', low + 256 * high, 'The swipe as the settings format it');
    const bytes = Buffer.from(output, 'latin1');
    let inner: Found<DecodedSwipe> | undefined = readPosEnvelope(bytes, output, 0);
    for (let offset = 0; !inner && offset < output.length; offset++) inner = readStandard(bytes, output, offset);
    // The header knows which tracks these are, where the text alone may not.
    const tracks = inner?.item.clear.filter((track) => track !== null) ?? [];
    for (const index of TRACK_INDEXES) swipe.clear[index] = lengths[index] ? (tracks.shift() ?? null) : null;
    cursor.bytes('padding', 'framing', end - cursor.position, 'Zeros');
  }
  if (end - start < REPORT_BYTES[name]) {
    swipe.clear = [null, null, null];
    swipe.problem = {
      code: 'cut-frame',
      message: `The report is cut: ${end - start} of its ${REPORT_BYTES[name]} bytes are here.`,
    };
  }
  return { item: swipe, end };
}
