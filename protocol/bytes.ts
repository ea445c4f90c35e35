import { SecureMagError } from './errors.ts';
import { quote } from './text.ts';

// Manual 7.
export const STX = 0x02;
export const ETX = 0x03;
export const ACK = 0x06;
export const NAK = 0x15;
export const KEYBOARD_NAK = 0xfd;
export const UNKNOWN_ID = 0x16;
export const ALREADY_IN_POS = 0x17;
export const NOT_BUFFERED = 0x18;
export const CR = 0x0d;

export const STATUS_WORDS: Record<number, string> = {
  [ACK]: 'ACK',
  [NAK]: 'NAK',
  [KEYBOARD_NAK]: 'NAK (keyboard)',
  [UNKNOWN_ID]: 'unknown function ID',
  [ALREADY_IN_POS]: 'already in POS mode',
  [NOT_BUFFERED]: 'not in buffered mode, or a wrong length',
};

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** The byte at an index, or 0 past the end. */
export function byteAt(bytes: Uint8Array, index: number): number {
  return bytes[index] ?? 0;
}

export function xorOf(bytes: Uint8Array, start = 0, end = bytes.length): number {
  let result = 0;
  for (let index = start; index < end; index++) result ^= bytes[index] as number;
  return result;
}

export function sumOf(bytes: Uint8Array, start = 0, end = bytes.length): number {
  let result = 0;
  for (let index = start; index < end; index++) result += bytes[index] as number;
  return result & 0xff;
}

export function xorBytes(left: Uint8Array, right: Uint8Array): Buffer {
  const result = Buffer.allocUnsafe(left.length);
  for (let index = 0; index < left.length; index++) result[index] = (left[index] as number) ^ (right[index] as number);
  return result;
}

export function roundUp(length: number, block: number): number {
  return Math.ceil(length / block) * block;
}

export function chunksOf(bytes: Buffer, size: number): Buffer[] {
  const chunks: Buffer[] = [];
  for (let start = 0; start < bytes.length; start += size) chunks.push(bytes.subarray(start, start + size));
  return chunks;
}

export function zeroPadded(bytes: Uint8Array, length: number): Buffer {
  return Buffer.concat([bytes], length);
}

/** One byte a character, so that the key codes above 7F pass through. */
export function latin1(text: string): Buffer {
  return Buffer.from(text, 'latin1');
}

export function toHex(bytes: Buffer): string {
  return bytes.toString('hex').toUpperCase();
}

const HEX_DIGITS = '0123456789ABCDEF';

export function hexByte(byte: number): string {
  return HEX_DIGITS.charAt(byte >> 4) + HEX_DIGITS.charAt(byte & 15);
}

export function spacedHex(bytes: Buffer): string {
  let text = '';
  for (let index = 0; index < bytes.length; index++) text += (index > 0 ? ' ' : '') + hexByte(bytes[index] as number);
  return text;
}

export function fromHex(digits: string): Buffer {
  return Buffer.from(digits, 'hex');
}

const HEX_DECORATION = /0x([\da-f])(?![\da-f])|0x|\\x?|[\s,:\-\u200b]/gi;

function withoutDecoration(text: string): string {
  return text.replace(HEX_DECORATION, (_, lone?: string) => (lone ? `0${lone}` : ''));
}

/** Reads hex as people paste it: either case, spaces, commas, line breaks, `0x02`, `\02` or `\x02`. */
export function tryHex(text: string): Buffer | undefined {
  const digits = withoutDecoration(text);
  return digits.length % 2 === 0 && !/[^\da-f]/i.test(digits) ? fromHex(digits) : undefined;
}

export function parseHex(text: string): Buffer {
  const bytes = tryHex(text);
  if (bytes) return bytes;
  const digits = withoutDecoration(text);
  const stray = /[^\da-f]/iu.exec(digits);
  const cause = stray
    ? `${quote(stray[0])}, after ${stray.index} digits, is not a hex digit`
    : `${digits.length} hex digits do not make whole bytes`;
  throw new SecureMagError('BAD_HEX', cause, 'Write two hex digits for each byte, as in "02 52 7E 03 2D".');
}
