import { byteAt, ETX, fromHex, hexByte, STX, sumOf, toHex, xorOf } from '../bytes.ts';
import { cardTypeOfCode } from '../card/card-type.ts';
import { encodingOf, perTrack, TRACK_INDEXES } from '../card/encoding.ts';
import { trackFromRaw } from '../card/track-decoder.ts';
import { ENHANCED, HAS_KSN, HAS_SERIAL, HAS_SESSION_ID, SERIAL_BYTES, UNDER_PIN_KEY } from '../formats/secure.ts';
import { HASH_BYTES } from '../security/cipher-names.ts';
import { counterOf, KSN_BYTES } from '../security/ksn.ts';
import { byteOfWidth, type DecodedSwipe, emptySwipe, FieldCursor, type Found, PROOF, type Problem } from './decoded.ts';
import { type CipherFields, decrypt, type Opened } from './decrypt.ts';
import type { KeyHint } from './key-ring.ts';
import { enhancedLayouts, originalLayouts, type SecureLayout, tracksIn } from './secure-layout.ts';
import type { Source } from './source.ts';

const TYPED_START = /^02[\da-f]{2}0[0-5](?:[08][0134]|85|c0)[0-7][\da-f]{7}/i;
const CARD_TYPE_WORDS = { iso: 'ISO/ABA bank card', aamva: 'AAMVA licence', other: 'Other card', raw: 'Raw bits' };

// From the manuals of SecureHead and SREDKey, which share the envelope.
const KEYED_TYPES = [0x85, 0xc0];
const HAS_OPTION_BYTES = 0x40;
const FIXED_KEY = 0x08;
const UNDER_AES = 0x10;
const FLAG_WORDS: [bit: number, words: string][] = [
  [FIXED_KEY, 'fixed key'],
  [UNDER_AES, 'AES'],
  [UNDER_PIN_KEY, 'PIN key'],
  [HAS_SERIAL, 'serial number'],
];

/** 1 where a binary frame starts, 2 where a typed one does. The high byte of a length is below any command. */
export function secureFrameWidth(input: Buffer, start: number): 1 | 2 | undefined {
  if (input[start] === STX) {
    const type = byteAt(input, start + 3);
    return byteAt(input, start + 2) <= 2 && (cardTypeOfCode(type & ~ENHANCED) || KEYED_TYPES.includes(type))
      ? 1
      : undefined;
  }
  return input[start] === 0x30 && TYPED_START.test(input.toString('latin1', start, start + 16)) ? 2 : undefined;
}

/** The whole frame's size as its length field gives it. */
export function secureFrameSize(input: Buffer, start: number, width: 1 | 2): number {
  return byteOfWidth(input, start + width, width) + 256 * byteOfWidth(input, start + 2 * width, width) + 6 * width;
}

/** What is wrong with the ETX, the LRC or the checksum of a frame that is all here. It does not look at the STX. */
function envelopeProblem(input: Buffer, start: number, width: 1 | 2): Problem | null {
  const dataEnd = start + secureFrameSize(input, start, width) - 3 * width;
  if (byteOfWidth(input, dataEnd + 2 * width, width) !== ETX)
    return { code: 'bad-length', message: 'There is no ETX where the length field says that the frame ends.' };
  const differs = (name: string, sent: number, real: number): string =>
    `The ${name} is ${hexByte(sent)}, but the card data gives ${hexByte(real)}: a byte is corrupt.`;
  const [lrc, realLrc] = [byteOfWidth(input, dataEnd, width), xorOf(input, start + 3 * width, dataEnd)];
  if (lrc !== realLrc) return { code: 'bad-lrc', message: differs('LRC', lrc, realLrc) };
  const [sum, realSum] = [byteOfWidth(input, dataEnd + width, width), sumOf(input, start + 3 * width, dataEnd)];
  return sum === realSum ? null : { code: 'bad-checksum', message: differs('checksum', sum, realSum) };
}

/** Whether the length, the LRC and the checksum agree, whatever the card data may be. */
export function hasValidEnvelope(input: Buffer, start: number, width: 1 | 2): boolean {
  const size = secureFrameSize(input, start, width);
  // Five bytes of header are the least that a frame holds.
  return (
    size >= 11 * width &&
    byteOfWidth(input, start + size - width, width) === ETX &&
    !envelopeProblem(input, start, width)
  );
}

function listed(mask: number): string {
  const numbers = tracksIn(mask).map((index) => index + 1);
  return numbers.length === 0 ? 'none' : `track ${numbers.join(', ')}`;
}

function flagWord(flags: number, bit: number, word: string): string {
  return flags & bit ? `; ${word}` : '';
}

interface ReadablePart {
  /** The ways in which the rest of the card data could be laid out. */
  layouts: SecureLayout[];
  hint: KeyHint;
}

/** Why this card data is not a SecureMag's, if it is not. */
function signOfOtherModel(type: number, status: number): string | undefined {
  if (KEYED_TYPES.includes(type)) return `Card type ${hexByte(type)} is a keyed entry`;
  if (!cardTypeOfCode(type & ~ENHANCED)) return `Card type ${hexByte(type)} is none that a SecureMag sends`;
  return status & HAS_OPTION_BYTES ? 'Bit 6 of the track status announces option bytes' : undefined;
}

/** Which tracks are readable and which are encrypted: fields 8 and 9 say, or else the card type. */
function readFlags(cursor: FieldCursor, { format, cardType }: DecodedSwipe, present: number): [number, number] {
  if (format !== 'enhanced')
    return [
      cardType === 'raw' ? 0 : present,
      present & { iso: 0b011, raw: 0b111, aamva: 0, other: 0 }[cardType ?? 'other'],
    ];
  const readable = cursor.byte('clear flags', 'header', (byte) => {
    const extras = FLAG_WORDS.map(([bit, words]) => flagWord(byte, bit, words)).join('');
    return `Masked or clear: ${listed(byte)}${extras}`;
  });
  const encrypted = cursor.byte('cipher flags', 'header', (byte) => {
    const extras = flagWord(byte, HAS_SESSION_ID, 'session ID') + flagWord(byte, HAS_KSN, 'KSN');
    return `Encrypted: ${listed(byte)}; hashed: ${listed(byte >> 3)}${extras}`;
  });
  return [readable, encrypted];
}

/** Reads from the card type to the last readable track. */
function readReadablePart(cursor: FieldCursor, swipe: DecodedSwipe, dataEnd: number): ReadablePart {
  const typeByte = cursor.byte('card type', 'header', (byte) => {
    const words = CARD_TYPE_WORDS[cardTypeOfCode(byte & ~ENHANCED) ?? 'other'];
    return `${words}, ${byte & ENHANCED ? 'enhanced' : 'original'} format`;
  });
  swipe.format = typeByte & ENHANCED ? 'enhanced' : 'original';
  swipe.cardType = cardTypeOfCode(typeByte & ~ENHANCED) ?? null;
  const status = cursor.byte(
    'track status',
    'header',
    (byte) => `Sampled: ${listed(byte >> 3)}. Failed: ${listed((byte >> 3) & ~byte)}`,
  );
  swipe.failedTracks = tracksIn((status >> 3) & ~status).map((index) => index + 1);
  const lengths = TRACK_INDEXES.map((index) =>
    cursor.byte(`track ${index + 1} length`, 'header', (byte) => `${byte} characters`),
  );
  const present = lengths.reduce((mask, length, index) => mask | (length > 0 ? 1 << index : 0), 0);

  const [readable, encrypted] = readFlags(cursor, swipe, present);
  let rest = dataEnd - cursor.position;
  for (const index of tracksIn(readable & present)) {
    rest -= lengths[index] as number;
    const role = encrypted & (1 << index) ? 'masked' : 'clear';
    const meaning =
      role === 'masked' ? 'Safe to show; the true track is in the cipher text' : 'Sent without encryption';
    const text = cursor.text(`track ${index + 1} ${role}`, role, lengths[index] as number, meaning);
    swipe.masked[index] = text;
    if (role === 'clear') swipe.clear[index] = toEndSentinel(text);
  }
  const size = rest / cursor.width;
  return {
    layouts:
      swipe.format === 'enhanced'
        ? enhancedLayouts(lengths, readable, encrypted, size)
        : originalLayouts(lengths, encrypted, size),
    hint: readable & FIXED_KEY ? 'fixed' : readable & UNDER_PIN_KEY ? 'pin' : 'data',
  };
}

function readCipherFields(cursor: FieldCursor, layout: SecureLayout, swipe: DecodedSwipe): CipherFields {
  const runs = layout.runs.map(({ size, tracks, sessionId }) => {
    const numbers = tracks.map(({ index }) => index + 1).join(', ');
    const name = swipe.format === 'original' ? 'cipher text' : numbers ? `track ${numbers} cipher text` : 'session ID';
    const meaning = `${numbers ? `Track ${numbers}` : 'The session ID'}, padded with zeros to ${size} bytes and encrypted`;
    return { tracks, sessionId, cipherText: cursor.bytes(name, 'cipher', size, meaning) };
  });
  const hashes = perTrack((index) =>
    layout.hashed.includes(index)
      ? cursor.bytes(`track ${index + 1} hash`, 'hash', HASH_BYTES, 'SHA-1 of the clear track')
      : undefined,
  );
  if (layout.serial) {
    swipe.serial = cursor
      .bytes('serial number', 'other', SERIAL_BYTES, "The reader's serial number")
      .toString('latin1')
      .replaceAll('\0', '');
  }
  if (layout.ksn) {
    const meaning = (ksn: Buffer): string =>
      `Names the key: counter ${ksn.length === KSN_BYTES ? counterOf(ksn) : 'unreadable'}`;
    swipe.ksn = toHex(cursor.bytes('KSN', 'ksn', KSN_BYTES, meaning));
  }
  return { cipher: layout.cipher, runs, hashes, raw: swipe.cardType === 'raw' };
}

function toEndSentinel(track: string): string {
  return track.slice(0, track.indexOf(encodingOf(track).endSentinel, 1) + 1) || track;
}

function noteDecrypted(swipe: DecodedSwipe, { runs, hashes }: CipherFields, opened: Opened | undefined): void {
  for (const { tracks, cipherText } of runs) if (tracks[0]) swipe.encrypted[tracks[0].index] = toHex(cipherText);
  swipe.hashes = perTrack((index) => (hashes[index] ? toHex(hashes[index]) : null));
  if (!opened) return;
  for (const index of TRACK_INDEXES) {
    const track = opened.tracks[index];
    if (track) swipe.clear[index] = swipe.cardType === 'raw' ? trackFromRaw(track, index) : toEndSentinel(track);
  }
  swipe.cipher = opened.reading.cipher;
  swipe.sessionId = opened.sessionId;
}

/** Reads from the last readable track to the KSN, in the layout that decrypts. Only a valid frame is decrypted. */
function readEncryptedPart(
  source: Source,
  cursor: FieldCursor,
  swipe: DecodedSwipe,
  { layouts, hint }: ReadablePart,
): void {
  const { input, keys, explain = true } = source;
  const readings = layouts.map((layout) =>
    readCipherFields(new FieldCursor(input, cursor.position, false, cursor.width), layout, swipe),
  );
  const valid = !swipe.problem;
  const unlocked =
    valid && keys && swipe.ksn && readings[0]?.runs.length
      ? keys.unlock(fromHex(swipe.ksn), hint, (key) => decrypt(readings, key))
      : undefined;
  const chosen = unlocked?.result ? readings.indexOf(unlocked.result.reading) : 0;
  if (explain) readCipherFields(cursor, layouts[chosen] as SecureLayout, swipe);
  if (valid) noteDecrypted(swipe, readings[chosen] as CipherFields, unlocked?.result);
  swipe.keyVariant = unlocked?.variant ?? null;
  swipe.problem ??= unlocked?.problem ?? null;
}

/** Where a frame lies, by its length field. With `cut`, the input ends first. */
interface Extent {
  end: number;
  dataEnd: number;
  cut: boolean;
}

function readOtherModel(cursor: FieldCursor, swipe: DecodedSwipe, mark: string, { end, dataEnd, cut }: Extent): void {
  swipe.format = cursor.byte('card type', 'header', mark) & ENHANCED ? 'enhanced' : 'original';
  cursor.text('rest', 'other', (cut ? end : dataEnd) - cursor.position, "Another model's card data");
  const message = `${mark}: the frame is from another ID TECH model, and is not decoded.`;
  swipe.problem ??= { code: 'other-model', message };
}

/** Reads a SecureMag's card data, and says how sure it is that this is a frame. */
function readCardData(source: Source, cursor: FieldCursor, swipe: DecodedSwipe, extent: Extent): Found['proof'] {
  const { end, dataEnd, cut } = extent;
  const checked = !swipe.problem;
  const open = readReadablePart(cursor, swipe, dataEnd);
  const isHex = cursor.width === 1 || /^[\da-f]*$/i.test(source.text.slice(cursor.position, end));
  const readable = open.layouts.length > 0 && !cut && isHex;
  if (readable) readEncryptedPart(source, cursor, swipe, open);
  else if (cut) cursor.text('rest', 'other', end - cursor.position, 'What arrived of the rest');
  else {
    cursor.text('rest', 'other', dataEnd - cursor.position, 'Does not fit the lengths in the header');
    swipe.problem ??= {
      code: 'bad-layout',
      message: "The track lengths and flags do not add up to the frame's length.",
    };
  }
  // Data that is mostly zeros passes the checks by chance, so the layout must fit too.
  if (checked && readable) return PROOF.checked;
  swipe.clear = [null, null, null];
  const shaped = open.layouts[0]?.ksn || /^[%;][ -~]{3}/.test(swipe.masked.find(Boolean) ?? '');
  return shaped ? PROOF.likely : PROOF.doubtful;
}

const UNITS = { 1: 'bytes', 2: 'typed characters' };
/** In bytes. A shorter frame of an unknown type can pass its checks by chance. */
const SHORTEST_OTHER_FRAME = 31;

function cutProblem(here: number, size: number, width: 1 | 2): Problem {
  const message = `The frame is cut: ${here} of its ${size} ${width === 1 ? 'bytes' : 'characters'} are here.`;
  return { code: 'cut-frame', message };
}

export function readSecureFrame(source: Source, start: number, width: 1 | 2): Found<DecodedSwipe> {
  const { input, explain } = source;
  const swipe = emptySwipe('original');
  const size = secureFrameSize(input, start, width);
  const end = Math.min(start + size, input.length);
  const extent = { end, dataEnd: start + size - 3 * width, cut: end < start + size };
  const cursor = new FieldCursor(input.subarray(0, end), start, explain, width);
  swipe.fields = cursor.fields;
  cursor.byte('STX', 'framing', 'Start of the frame');
  cursor.bytes('length', 'header', 2, `${size - 6 * width} ${UNITS[width]} of card data, low byte first`);

  swipe.problem = extent.cut ? cutProblem(end - start, size, width) : envelopeProblem(input, start, width);
  const checked = !swipe.problem;
  const type = byteOfWidth(input, start + 3 * width, width);
  const foreign =
    (checked || KEYED_TYPES.includes(type)) && signOfOtherModel(type, byteOfWidth(input, start + 4 * width, width));
  let proof: Found['proof'] = checked && size >= SHORTEST_OTHER_FRAME ? PROOF.checked : PROOF.doubtful;
  if (foreign) readOtherModel(cursor, swipe, foreign, extent);
  else proof = readCardData(source, cursor, swipe, extent);
  if (!extent.cut) {
    cursor.position = extent.dataEnd;
    cursor.byte('LRC', 'check', `XOR of the card data's ${UNITS[width]}`);
    cursor.byte('checksum', 'check', `Sum of the card data's ${UNITS[width]}`);
    cursor.byte('ETX', 'framing', 'End of the frame');
  }
  return { item: swipe, start, end, proof };
}
