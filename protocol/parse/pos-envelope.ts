import { xorOf } from '../bytes.ts';
import type { TrackIndex } from '../card/encoding.ts';
import { TRACK_ERRORS, trackFromRaw } from '../card/track-decoder.ts';
import { NO_TRACK_ERROR, POS_CARD_TYPES } from '../formats/pos-envelope.ts';
import { type DecodedSwipe, emptySwipe, type FoundSwipe, PROOF } from './decoded.ts';
import { FieldCursor, matchAt, type Source } from './source.ts';

export const POS_START = /[?-\x7f][@HXQS][1-4][ -?][0-?]{2}/y;
const POS_TRACK = /[1-4][ -?][0-?]{2}/y;
/** JIS II lies under the head of track 2, and the envelope calls it track 4. */
const JIS_TRACK = 4;
/** An ID, an error byte, two of length, an LRC and a CR. */
const RECORD_FRAMING = 6;

/** The length of the data in the record at a position, if the record is whole. */
function dataLengthAt(text: string, position: number): number | undefined {
  const length = ((text.charCodeAt(position + 2) & 15) << 4) | (text.charCodeAt(position + 3) & 15);
  const whole = matchAt(POS_TRACK, text, position) && text[position + length + RECORD_FRAMING - 1] === '\r';
  return whole ? length : undefined;
}

function errorWords(byte: number): string {
  return TRACK_ERRORS.filter((_, bit) => byte & (1 << bit)).join(', ') || 'No error';
}

function readRecord(input: Buffer, cursor: FieldCursor, swipe: DecodedSwipe, number: number, length: number): void {
  const [from, name] = [cursor.position, `track ${number}`];
  const index = (number === JIS_TRACK ? 1 : number - 1) as TrackIndex;
  cursor.text(`${name} ID`, 'header', 1, number === JIS_TRACK ? 'The JIS II stripe' : 'The track number');
  const errors = cursor.byte(`${name} error`, 'header', errorWords);
  cursor.text(`${name} length`, 'header', 2, `${length} characters`);
  const data = cursor.text(`${name} clear`, 'clear', length, "The track and the card's LRC");
  cursor.byte(`${name} LRC`, 'check', 'XOR from the track ID on');
  if (xorOf(input, from, cursor.position) !== 0)
    swipe.problem = { code: 'bad-lrc', message: `The LRC of ${name} is wrong: a byte is corrupt.` };
  else if (errors !== NO_TRACK_ERROR) swipe.failedTracks.push(index + 1);
  else if (swipe.cardType === 'raw') swipe.clear[index] = trackFromRaw(data, index);
  // A keyboard types JIS II's sentinels as Backspace. There are two, so the LRC stays right.
  else swipe.clear[index] = data.slice(0, -1).replaceAll('\b', '\x7f');
  cursor.byte('CR', 'framing', 'End of the track');
}

/** Clear output in OPOS and JPOS mode (manual 10.2). */
export function readPosEnvelope({ input, text, explain }: Source, start: number): FoundSwipe | undefined {
  // The two header bytes promise these tracks.
  const sampled = (text.charCodeAt(start) & 7) | ((text.charCodeAt(start + 1) & 1) << 3);
  const numbers = [1, 2, 3, JIS_TRACK].filter((number) => sampled & (1 << (number - 1)));
  if (!matchAt(POS_START, text, start) || Number(text[start + 2]) !== numbers[0]) return undefined;
  if (dataLengthAt(text, start + 2) === undefined) return undefined;
  const cursor = new FieldCursor(input, start, explain);
  const swipe = emptySwipe('pos', cursor.fields);
  cursor.byte('read status', 'header', 'Bits 0 to 2: track sampled. Bits 3 to 5: track decoded');
  const type = (cursor.byte('card type', 'header', 'Bits 2 to 4: the encoding') >> 2) & 7;
  swipe.cardType = (['raw', 'aamva'] as const).find((name) => POS_CARD_TYPES[name] === type) ?? null;
  for (const number of numbers) {
    const length = dataLengthAt(text, cursor.position);
    if (length === undefined) {
      swipe.problem = { code: 'cut-frame', message: `The envelope promises track ${number}, which is missing or cut.` };
      break;
    }
    readRecord(input, cursor, swipe, number, length);
  }
  const likely = swipe.clear.some(Boolean) || cursor.position - start > 20;
  return { item: swipe, start, end: cursor.position, proof: likely ? PROOF.likely : PROOF.doubtful };
}
