import { byteAt, ETX, hexByte, STX, sumOf, toHex, xorOf } from '../bytes.ts';
import { cardTypeOfCode } from '../card/card-type.ts';
import { encodingOf, TRACK_INDEXES } from '../card/encoding.ts';
import { trackFromRaw } from '../card/track-decoder.ts';
import {
  ENHANCED,
  HAS_KSN,
  HAS_SERIAL,
  HAS_SESSION_ID,
  SERIAL_BYTES,
  UNDER_AES,
  UNDER_PIN_KEY,
} from '../formats/secure.ts';
import { HASH_BYTES } from '../security/cipher-names.ts';
import { counterOf, KSN_BYTES } from '../security/ksn.ts';
import { type DecodedSwipe, emptySwipe, type Found, type FoundSwipe, PROOF, type Problem } from './decoded.ts';
import { decrypt, decryptsPartly, type Opened } from './decrypt.ts';
import { enhancedLayouts, FIXED_KEY, originalLayouts, type SecureLayout, sizeOf, tracksIn } from './secure-layout.ts';
import { byteOfWidth, FieldCursor, type Source } from './source.ts';

const TYPED_START = /^02[\da-f]{2}0[0-5](?:[08][0134]|85|c0)[0-7][\da-f]{7}/i;
const CARD_TYPE_WORDS = { iso: 'ISO/ABA bank card', aamva: 'AAMVA licence', other: 'Other card', raw: 'Raw bits' };

// From the manuals of SecureHead and SREDKey, which share the envelope.
const KEYED_TYPES = [0x85, 0xc0];
const HAS_OPTION_BYTES = 0x40;
const CLEAR_FLAGS = { 'fixed key': FIXED_KEY, AES: UNDER_AES, 'PIN key': UNDER_PIN_KEY, 'serial number': HAS_SERIAL };
const CIPHER_FLAGS = { 'session ID': HAS_SESSION_ID, KSN: HAS_KSN };

/** 1 where a binary frame starts, 2 where a typed one does. The high byte of a length is below any command. */
export function secureFrameWidth(input: Buffer, start: number): 1 | 2 | undefined {
  if (input[start] !== STX)
    return input[start] === 0x30 && TYPED_START.test(input.toString('latin1', start, start + 16)) ? 2 : undefined;
  const type = byteAt(input, start + 3);
  const isKnown = cardTypeOfCode(type & ~ENHANCED) || KEYED_TYPES.includes(type);
  return isKnown && byteAt(input, start + 2) <= 2 ? 1 : undefined;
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
  if (size < 11 * width) return false;
  return byteOfWidth(input, start + size - width, width) === ETX && !envelopeProblem(input, start, width);
}

const formatOf = (type: number): 'enhanced' | 'original' => (type & ENHANCED ? 'enhanced' : 'original');

function listed(mask: number): string {
  const numbers = tracksIn(mask).map((index) => index + 1);
  return numbers.length === 0 ? 'none' : `track ${numbers.join(', ')}`;
}

function flagWords(byte: number, flags: Record<string, number>): string {
  return Object.entries(flags).reduce((all, [words, bit]) => (byte & bit ? `${all}; ${words}` : all), '');
}

/** Why this card data is not a SecureMag's, if it is not. */
function signOfOtherModel(type: number, status: number): string | undefined {
  if (KEYED_TYPES.includes(type)) return `Card type ${hexByte(type)} is a keyed entry`;
  if (!cardTypeOfCode(type & ~ENHANCED)) return `Card type ${hexByte(type)} is none that a SecureMag sends`;
  return status & HAS_OPTION_BYTES ? 'Bit 6 of the track status announces option bytes' : undefined;
}

export function readTrackLengths(cursor: FieldCursor): number[] {
  return [1, 2, 3].map((track) => cursor.byte(`track ${track} length`, 'header', (byte) => `${byte} characters`));
}

/** The tracks that the original format encrypts, by card type. */
const ENCRYPTED_TRACKS = { iso: 0b011, raw: 0b111, aamva: 0, other: 0 };

const MEANINGS = {
  type: (byte: number): string =>
    `${CARD_TYPE_WORDS[cardTypeOfCode(byte & ~ENHANCED) ?? 'other']}, ${formatOf(byte)} format`,
  status: (byte: number): string => `Sampled: ${listed(byte >> 3)}. Failed: ${listed((byte >> 3) & ~byte)}`,
  clearFlags: (byte: number): string => `Masked or clear: ${listed(byte)}${flagWords(byte, CLEAR_FLAGS)}`,
  cipherFlags: (byte: number): string =>
    `Encrypted: ${listed(byte)}; hashed: ${listed(byte >> 3)}${flagWords(byte, CIPHER_FLAGS)}`,
  masked: 'Safe to show; the true track is in the cipher text',
  clear: 'Sent without encryption',
};

/** Reads from the card type to the last readable track, and gives the ways in which the rest could be laid out. */
function readReadablePart(cursor: FieldCursor, swipe: DecodedSwipe, dataEnd: number): SecureLayout[] {
  const type = cardTypeOfCode(cursor.byte('card type', 'header', MEANINGS.type) & ~ENHANCED);
  const status = cursor.byte('track status', 'header', MEANINGS.status);
  swipe.cardType = type ?? null;
  swipe.failedTracks = tracksIn((status >> 3) & ~status).map((index) => index + 1);
  const lengths = readTrackLengths(cursor);
  const present = lengths.reduce((mask, length, index) => mask | (length > 0 ? 1 << index : 0), 0);

  // Fields 8 and 9 say which tracks are readable and which are encrypted. In the original format, the card type does.
  const enhanced = swipe.format === 'enhanced';
  const readable = enhanced ? cursor.byte('clear flags', 'header', MEANINGS.clearFlags) : type === 'raw' ? 0 : present;
  const byType = present & ENCRYPTED_TRACKS[type ?? 'other'];
  const encrypted = enhanced ? cursor.byte('cipher flags', 'header', MEANINGS.cipherFlags) : byType;
  let rest = dataEnd - cursor.position;
  for (const index of tracksIn(readable & present)) {
    rest -= lengths[index] as number;
    const role = encrypted & (1 << index) ? 'masked' : 'clear';
    const text = cursor.text(`track ${index + 1} ${role}`, role, lengths[index] as number, MEANINGS[role]);
    swipe.masked[index] = text;
    if (role === 'clear') swipe.clear[index] = toEndSentinel(text);
  }
  const size = rest / cursor.width;
  return enhanced ? enhancedLayouts(lengths, readable, encrypted, size) : originalLayouts(lengths, encrypted, size);
}

function readCipherFields(cursor: FieldCursor, layout: SecureLayout, swipe: DecodedSwipe): void {
  for (const { size, tracks } of layout.runs) {
    const numbers = tracks.map(({ index }) => index + 1).join(', ');
    const name = swipe.format === 'original' ? 'cipher text' : numbers ? `track ${numbers} cipher text` : 'session ID';
    const meaning = `${numbers ? `Track ${numbers}` : 'The session ID'}, padded with zeros to ${size} bytes and encrypted`;
    const cipherText = cursor.bytes(name, 'cipher', size, meaning);
    if (tracks[0] && !swipe.problem) swipe.encrypted[tracks[0].index] = toHex(cipherText);
  }
  for (const index of layout.hashed) {
    const hash = cursor.bytes(`track ${index + 1} hash`, 'hash', HASH_BYTES, 'SHA-1 of the clear track');
    if (!swipe.problem) swipe.hashes[index] = toHex(hash);
  }
  const serial = layout.serial && cursor.bytes('serial number', 'other', SERIAL_BYTES, "The reader's serial number");
  if (serial) swipe.serial = serial.toString('latin1').replaceAll('\0', '');
  if (layout.ksn)
    swipe.ksn = toHex(cursor.bytes('KSN', 'ksn', KSN_BYTES, (ksn) => `Names the key: counter ${counterOf(ksn)}`));
}

function toEndSentinel(track: string): string {
  return track.slice(0, track.indexOf(encodingOf(track).endSentinel, 1) + 1) || track;
}

const PARTLY_DECRYPTED: Problem = {
  code: 'bad-cipher-text',
  message: 'The checks pass and the key fits, but the cipher text, a hash or the length of a track is damaged.',
};

/** Reads from the last readable track to the KSN, in the layout that decrypts. Only a valid frame is decrypted. */
function readEncryptedPart({ keys }: Source, cursor: FieldCursor, swipe: DecodedSwipe, layouts: SecureLayout[]): void {
  const first = layouts[0] as SecureLayout;
  const data = cursor.peek(sizeOf(first));
  const raw = swipe.cardType === 'raw';
  // Null ends the search too: the key fits, and the frame is damaged.
  const open = (key: Buffer): Opened | null | undefined =>
    decrypt(data, layouts, raw, key) ?? (layouts.some((each) => decryptsPartly(data, each, key)) ? null : undefined);
  const isLocked = !swipe.problem && first.ksn && first.runs.length > 0;
  const unlocked = isLocked ? keys?.unlock(data.subarray(-KSN_BYTES), first.key, open) : undefined;
  const opened = unlocked?.result;
  readCipherFields(cursor, opened?.layout ?? first, swipe);
  if (!unlocked) return;
  for (const index of TRACK_INDEXES) {
    const track = opened?.tracks[index];
    if (track) swipe.clear[index] = raw ? trackFromRaw(track, index) : toEndSentinel(track);
  }
  swipe.cipher = opened?.layout.cipher ?? null;
  swipe.sessionId = opened?.sessionId ?? null;
  swipe.keyVariant = unlocked.variant;
  swipe.problem = opened === null ? PARTLY_DECRYPTED : unlocked.problem;
}

/** Reads a SecureMag's card data, and says how sure it is that this is a frame. */
function readCardData(source: Source, cursor: FieldCursor, swipe: DecodedSwipe, end: number): Found['proof'] {
  const dataEnd = end - 3 * cursor.width;
  const cut = end > source.input.length;
  const checked = !swipe.problem;
  const layouts = readReadablePart(cursor, swipe, dataEnd);
  const isHex = cursor.width === 1 || /^[\da-f]*$/i.test(source.text.slice(cursor.position, end));
  const readable = layouts.length > 0 && !cut && isHex;
  if (readable) readEncryptedPart(source, cursor, swipe, layouts);
  else if (cut) cursor.text('rest', 'other', end - cursor.position, 'What arrived of the rest');
  else {
    cursor.text('rest', 'other', dataEnd - cursor.position, 'Does not fit the lengths in the header');
    const message = "The track lengths and flags do not add up to the frame's length.";
    swipe.problem ??= { code: 'bad-layout', message };
  }
  // Data that is mostly zeros passes the checks by chance, so the layout must fit too.
  if (checked && readable) return PROOF.checked;
  swipe.clear = [null, null, null];
  const shaped = layouts[0]?.ksn || /^[%;][ -~]{3}/.test(swipe.masked.find(Boolean) ?? '');
  return shaped ? PROOF.likely : PROOF.doubtful;
}

const UNITS = { 1: 'bytes', 2: 'typed characters' };
/** In bytes. A shorter frame of an unknown type can pass its checks by chance. */
const SHORTEST_OTHER_FRAME = 31;

export function readSecureFrame(source: Source, start: number, width: 1 | 2): FoundSwipe {
  const { input, explain } = source;
  const size = secureFrameSize(input, start, width);
  const end = Math.min(start + size, input.length);
  const cut = end < start + size;
  const dataEnd = cut ? end : end - 3 * width;
  const type = byteOfWidth(input, start + 3 * width, width);
  const cursor = new FieldCursor(input.subarray(0, end), start, explain, width);
  const swipe = emptySwipe(formatOf(type), cursor.fields);
  cursor.byte('STX', 'framing', 'Start of the frame');
  cursor.bytes('length', 'header', 2, `${size - 6 * width} ${UNITS[width]} of card data, low byte first`);

  if (cut) {
    const message = `The frame is cut: ${end - start} of its ${size} ${width === 1 ? 'bytes' : 'characters'} are here.`;
    swipe.problem = { code: 'cut-frame', message };
  } else swipe.problem = envelopeProblem(input, start, width);
  const checked = !swipe.problem;
  const foreign =
    (checked || KEYED_TYPES.includes(type)) && signOfOtherModel(type, byteOfWidth(input, start + 4 * width, width));
  let proof: Found['proof'] = checked && size >= SHORTEST_OTHER_FRAME ? PROOF.checked : PROOF.doubtful;
  if (foreign) {
    cursor.byte('card type', 'header', foreign);
    cursor.text('rest', 'other', dataEnd - cursor.position, "Another model's card data");
    const message = `${foreign}: the frame is from another ID TECH model, and is not decoded.`;
    swipe.problem ??= { code: 'other-model', message };
  } else proof = readCardData(source, cursor, swipe, start + size);
  // Where the frame is cut, this is the end of the input, and no more fields are noted.
  cursor.position = dataEnd;
  cursor.byte('LRC', 'check', `XOR of the card data's ${UNITS[width]}`);
  cursor.byte('checksum', 'check', `Sum of the card data's ${UNITS[width]}`);
  cursor.byte('ETX', 'framing', 'End of the frame');
  return { item: swipe, start, end, proof };
}
