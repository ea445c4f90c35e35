import { type Encoding, FIVE_BIT, isJis, JIS_II, type PerTrack, SEVEN_BIT, type TrackIndex } from './encoding.ts';
import type { Bits } from './stripe.ts';

/** In the order of the error flags of manual 10.2. */
export const TRACK_ERRORS = ['start-sentinel', 'end-sentinel', 'parity', 'lrc', 'other'] as const;
export type TrackError = (typeof TRACK_ERRORS)[number];

export type TrackRead =
  /** With `noHead`, the reader has no head for the track. */
  | { status: 'absent'; noHead?: true }
  /** With `jis`, it started as a JIS II stripe does. */
  | { status: 'failed'; error: TrackError; jis?: true }
  /** `text` runs from sentinel to sentinel. In raw mode it is the stripe's bits, and `lrc` is empty. */
  | { status: 'good'; text: string; lrc: string };

export const ABSENT: TrackRead = { status: 'absent' };

export const NO_HEAD: TrackRead = { status: 'absent', noHead: true };

export function failed(error: TrackError, encoding?: Encoding): TrackRead {
  return encoding === JIS_II ? { status: 'failed', error, jis: true } : { status: 'failed', error };
}

export function isJisRead(read: TrackRead): boolean {
  return read.status === 'good' ? isJis(read.text) : 'jis' in read;
}

const BAD_PARITY = -1;
/** Scratch space, with room for any track. */
const CHARACTERS = Buffer.alloc(256);

function bitAt(bits: Bits, index: number): number {
  return index < bits.length ? (bits[index] as number) : 0;
}

function valueAt(bits: Bits, at: number, { bits: size, parity }: Encoding): number {
  let word = 0;
  for (let place = 0; place < size; place++) word |= bitAt(bits, at + place) << place;
  // 6996h holds the parity of each four-bit value.
  return ((0x6996 >> ((word ^ (word >> 4)) & 15)) & 1) === parity ? word & ((1 << (size - 1)) - 1) : BAD_PARITY;
}

/** Decodes the track whose start sentinel is at the bit `first`. */
function decodeAs(bits: Bits, first: number, encoding: Encoding): TrackRead {
  const { bits: size, offset, startSentinel, endSentinel } = encoding;
  const last = bits.lastIndexOf(1);
  let lrc = startSentinel.charCodeAt(0) - offset;
  let length = CHARACTERS.write(startSentinel, 'latin1');
  for (let position = first + size; position <= last; position += size) {
    const value = valueAt(bits, position, encoding);
    // Nothing but zeros ahead means that the data ran out, not that a bit is wrong.
    if (value === BAD_PARITY) return failed(last >= position + size ? 'parity' : 'end-sentinel', encoding);
    CHARACTERS[length++] = value + offset;
    lrc ^= value;
    if (value + offset !== endSentinel.charCodeAt(0)) continue;
    if (valueAt(bits, position + size, encoding) !== lrc) return failed('lrc', encoding);
    // Read backwards, the end of a track can spell a short one by chance. Only a true track has nothing after it.
    if (last >= position + 2 * size) return failed('other', encoding);
    // A plain run of 1 bits would otherwise decode as an empty JIS II stripe.
    if (encoding === JIS_II && length === 2) return failed('start-sentinel');
    return { status: 'good', text: CHARACTERS.toString('latin1', 0, length), lrc: String.fromCharCode(lrc + offset) };
  }
  return failed('end-sentinel', encoding);
}

const ENCODINGS: PerTrack<Encoding[]> = [
  [SEVEN_BIT, FIVE_BIT],
  [FIVE_BIT, SEVEN_BIT, JIS_II],
  [FIVE_BIT, SEVEN_BIT],
];

/** Decodes bits in the order given, in the character set whose start sentinel they begin with. */
export function decodeTrack(bits: Bits, index: TrackIndex): TrackRead {
  const first = bits.indexOf(1);
  if (first < 0) return ABSENT;
  const encoding = ENCODINGS[index].find(
    (each) => valueAt(bits, first, each) === each.startSentinel.charCodeAt(0) - each.offset,
  );
  return encoding ? decodeAs(bits, first, encoding) : failed('start-sentinel');
}

/** Raw mode (manual 7.9.4): the bits from the first 1 to the last, four to a hex digit, earliest bit highest. */
export function rawTrack(bits: Bits): TrackRead {
  const first = bits.indexOf(1);
  if (first < 0) return ABSENT;
  const last = bits.lastIndexOf(1);
  let text = '';
  for (let position = first; position <= last; position += 4) {
    let value = 0;
    for (let place = 0; place < 4; place++) value = (value << 1) | (bits[position + place] ?? 0);
    text += value.toString(16).toUpperCase();
  }
  return { status: 'good', text, lrc: '' };
}

/** What a host does with raw output: finds the track in it, whichever way the card went. */
export function trackFromRaw(digits: string, index: TrackIndex): string | null {
  const bits = Uint8Array.from(
    [...digits].flatMap((digit) => [3, 2, 1, 0].map((place) => (Number.parseInt(digit, 16) >> place) & 1)),
  );
  for (const order of [bits, bits.toReversed()]) {
    const read = decodeTrack(order, index);
    if (read.status === 'good') return read.text;
  }
  return null;
}
