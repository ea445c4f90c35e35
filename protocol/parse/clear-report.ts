import { byteAt } from '../bytes.ts';
import { cardTypeOfCode } from '../card/card-type.ts';
import { JIS_SENTINEL, TRACK_INDEXES } from '../card/encoding.ts';
import { trackFromRaw } from '../card/track-decoder.ts';
import { quote } from '../text.ts';
import { type HidInterface, MAGTEK_TRACK_BYTES, OUTPUT_DATA_OFFSET, REPORT_BYTES } from '../wire/hid-reports.ts';
import { readStandard } from './clear-swipe.ts';
import { type DecodedSwipe, emptySwipe, type FoundSwipe, PROOF } from './decoded.ts';
import { readPosEnvelope } from './pos-envelope.ts';
import { readTrackLengths } from './secure-frame.ts';
import { FieldCursor, matchAt, type Source, sourceOf } from './source.ts';

const HEADER_BYTES = 7;
/** Three statuses, three lengths and a card type. With no length, a track must have failed, and the type is "other". */
export const REPORT_HEADER = /[\0\x01]{3}(?:(?!\0\0\0)[\s\S]{3}[\0\x01\x03\x04]|(?<!\0\0\0)\0\0\0[\x03\x04])/y;

function lengthsAt(input: Buffer, start: number): number[] {
  return TRACK_INDEXES.map((index) => byteAt(input, start + 3 + index));
}

function hasMagtekTracks({ input, text }: Source, start: number): boolean {
  const lengths = lengthsAt(input, start);
  return lengths.every((length, index) => {
    const from = start + HEADER_BYTES + index * MAGTEK_TRACK_BYTES;
    const track = text.slice(from, from + length);
    // What follows the last track may be a log's text or the next report, if the padding was left out.
    const padded = lengths.slice(index + 1).some(Boolean);
    if (padded && /[^\0]/.test(text.slice(from + length, from + MAGTEK_TRACK_BYTES))) return false;
    if (length === 0) return padded || lengths.some(Boolean) || byteAt(input, from) === 0;
    return track.length < length
      ? /^([%;\dA-F][ -_]*|\x7f[ -~]*)?$/.test(track)
      : /^([%;][ -_]*\?|\x7f[ -~]+\x7f|[\dA-F]+)$/.test(track);
  });
}

function outputLength(input: Buffer, start: number): number {
  return byteAt(input, start + HEADER_BYTES) + 256 * byteAt(input, start + HEADER_BYTES + 1);
}

function hasOutputData({ input, text }: Source, start: number): boolean {
  const length = outputLength(input, start);
  const from = start + OUTPUT_DATA_OFFSET;
  if (length === 0) return lengthsAt(input, start).every((each) => each === 0);
  const fits = OUTPUT_DATA_OFFSET + length <= REPORT_BYTES['usb-hid'];
  return fits && text[from] !== '\0' && !text.slice(from, from + length).includes('\0\0');
}

/**
 * The kind of clear report that starts here. The header alone would also fit one byte early, on a report ID of 00, and
 * give each track the next one's number. So the data must agree with it.
 */
export function clearReportAt(source: Source, start: number): HidInterface | undefined {
  if (!matchAt(REPORT_HEADER, source.text, start)) return undefined;
  if (lengthsAt(source.input, start).some((length, index) => length > 0 && source.input[start + index] === 1))
    return undefined;
  const idTech = hasOutputData(source, start);
  const magtek = hasMagtekTracks(source, start);
  if (!idTech || !magtek) return idTech ? 'usb-hid' : magtek ? 'usb-hid-magtek' : undefined;
  const fitsMagtek = (source.input.length - start) % REPORT_BYTES['usb-hid-magtek'] === 0;
  return source.hid ?? (fitsMagtek ? 'usb-hid-magtek' : 'usb-hid');
}

/** The tracks of ID TECH's report, which holds the swipe as the settings format it. */
function tracksOfOutput(output: string, lengths: number[]): DecodedSwipe['clear'] {
  const source = sourceOf(output, { explain: false });
  const envelope = readPosEnvelope(source, 0);
  if (envelope) return envelope.item.clear;
  const tracks: string[] = [];
  for (let offset = 0; offset < output.length; ) {
    const found = readStandard(source, offset);
    tracks.push(...(found?.item.clear.filter((track) => track !== null) ?? []));
    offset = found?.end ?? offset + 1;
  }
  // A JIS II stripe has no sentinels by default, but the header gives its length with them.
  const bare =
    tracks.length < lengths.filter(Boolean).length &&
    output.split('\r').find((line) => line.length + 2 === lengths[1] && !/^[%;]|\?$/.test(line));
  if (bare) tracks.splice(lengths[0] ? 1 : 0, 0, JIS_SENTINEL + bare + JIS_SENTINEL);
  // The header knows which tracks these are, where the text alone may not. With one missing, their lengths must tell.
  const allHere = tracks.length === lengths.filter(Boolean).length;
  return lengths.map((length) => {
    const at = allHere ? 0 : tracks.findIndex((track) => track.length === length);
    return length > 0 && at >= 0 ? (tracks.splice(at, 1)[0] ?? null) : null;
  }) as DecodedSwipe['clear'];
}

function readMagtekTracks(cursor: FieldCursor, swipe: DecodedSwipe, lengths: number[]): void {
  for (const index of TRACK_INDEXES) {
    const length = Math.min(lengths[index] as number, MAGTEK_TRACK_BYTES);
    const track = cursor.text(`track ${index + 1} clear`, 'clear', length, 'Sent without encryption');
    if (track) swipe.clear[index] = swipe.cardType === 'raw' ? trackFromRaw(track, index) : track;
    cursor.bytes('padding', 'framing', MAGTEK_TRACK_BYTES - length, 'Zeros');
  }
}

function readOutputData(cursor: FieldCursor, swipe: DecodedSwipe, lengths: number[]): void {
  const [low = 0, high = 0] = cursor.bytes('output length', 'header', 2, 'Low byte first');
  const output = cursor.text('output data', 'clear', low + 256 * high, 'The swipe as the settings format it');
  swipe.clear = tracksOfOutput(output, lengths);
  const unread = TRACK_INDEXES.find((index) => lengths[index] && !swipe.clear[index]);
  if (unread !== undefined && swipe.cardType !== 'raw') {
    const message = `The report's header announces track ${unread + 1}, but its output holds no such track: ${quote(output)}. Settings can change or edit it.`;
    swipe.warnings.push({ code: 'leftover', message });
  }
  cursor.bytes('padding', 'framing', REPORT_BYTES['usb-hid'], 'Zeros');
}

/** The size of a report without the zeros that pad its end. */
export function reportDataSize(input: Buffer, start: number, name: HidInterface): number {
  if (name === 'usb-hid') return OUTPUT_DATA_OFFSET + outputLength(input, start);
  const lengths = lengthsAt(input, start);
  const last = Math.max(lengths.findLastIndex(Boolean), 0);
  return HEADER_BYTES + last * MAGTEK_TRACK_BYTES + Math.min(lengths[last] as number, MAGTEK_TRACK_BYTES);
}

const statusWords = (byte: number): string => (byte ? 'Error' : 'No error');
const typeWords = (byte: number): string => cardTypeOfCode(byte) ?? 'Unknown';

export function readClearReport(source: Source, start: number, name: HidInterface): FoundSwipe {
  const size = REPORT_BYTES[name];
  const cursor = new FieldCursor(source.input.subarray(0, start + size), start, source.explain);
  const swipe = emptySwipe('hid', cursor.fields);
  const readData = name === 'usb-hid-magtek' ? readMagtekTracks : readOutputData;
  swipe.failedTracks = [1, 2, 3].filter((track) => cursor.byte(`track ${track} status`, 'header', statusWords));
  const lengths = readTrackLengths(cursor);
  swipe.cardType = cardTypeOfCode(cursor.byte('card type', 'header', typeWords)) ?? null;
  readData(cursor, swipe, lengths);
  const here = cursor.position - start;
  const isEmpty = here === size && reportDataSize(source.input, start, name) <= OUTPUT_DATA_OFFSET + 16;
  const hasData = isEmpty || swipe.clear.some((track) => /^[%;\x7f][ -~]/.test(track ?? ''));
  if (here < size) {
    Object.assign(swipe, { clear: [null, null, null], warnings: [] });
    swipe.problem = { code: 'cut-frame', message: `The report is cut: ${here} of its ${size} bytes are here.` };
  }
  return { item: swipe, start, end: cursor.position, proof: hasData ? PROOF.likely : PROOF.doubtful };
}
