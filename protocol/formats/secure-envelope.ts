import { ETX, latin1, STX, sumOf, toHex, xorOf } from '../bytes.ts';

/** Card data in three runs, one byte a character. Keyboards type `readable` as it is, and the rest as hex. */
export interface SecureData {
  header: string;
  readable: string;
  binary: string;
}

/** STX, a length, the card data, its XOR and its sum, and ETX (manual 10.4). */
export function binaryEnvelope({ header, readable, binary }: SecureData): Buffer {
  const length = header.length + readable.length + binary.length;
  const end = 3 + length;
  const bytes = Buffer.allocUnsafe(end + 3);
  bytes[0] = STX;
  bytes.writeUInt16LE(length, 1);
  bytes.write(header + readable + binary, 3, 'latin1');
  bytes[end] = xorOf(bytes, 3, end);
  bytes[end + 1] = sumOf(bytes, 3, end);
  bytes[end + 2] = ETX;
  return bytes;
}

/** The same envelope as keyboards type it. Real readers count and check the typed characters, not the bytes. */
export function typedEnvelope({ header, readable, binary }: SecureData, lowerCase: boolean): string {
  const hex = (bytes: Buffer): string => (lowerCase ? bytes.toString('hex') : toHex(bytes));
  const data = hex(latin1(header)) + readable + hex(latin1(binary));
  const typed = latin1(data);
  return hex(Buffer.of(STX, data.length, data.length >> 8)) + data + hex(Buffer.of(xorOf(typed), sumOf(typed), ETX));
}
