import { parseHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { shown } from '../../protocol/options.ts';
import type { SerialFormat } from '../../protocol/wire/serial.ts';

/** The far end of the cable. */
export interface Host {
  /** Takes output. Where a fault split it, `apart` asks for a read of its own, and `split` says that the read ends here. */
  receive(bytes: Buffer, about: { kind: 'swipe' | 'reply'; apart: boolean; split?: boolean }): void;
  /** The reader was unplugged or came back as another USB device. The connection is already closed. */
  hangUp?(): void;
  /** The settings of the host's serial port, as far as it has any. A mismatch garbles both directions. */
  serialFormat?(): Partial<SerialFormat>;
  /** A USB host, whose replies have a pipe of their own and do not wait behind a swipe. */
  usb?: boolean;
}

export interface Connection {
  /** Bytes from the host, in chunks of any size. */
  write(bytes: Uint8Array | string): void;
  /** The host's RTS line. It pauses output when setting 44 selects RTS/CTS. */
  setRts(ready: boolean): void;
  close(): void;
}

/** Copies bytes that a user gave as hex or as an array. */
export function checkBytes(given: unknown, subject: string): Buffer {
  if (typeof given === 'string') return parseHex(given);
  const isByte = (value: unknown): boolean => typeof value === 'number' && (value & 0xff) === value;
  // Under Jest, an array may be of another realm than this file's `Uint8Array`.
  const isBuffer = Object.prototype.toString.call(given) === '[object ArrayBuffer]';
  if (ArrayBuffer.isView(given) || isBuffer || (Array.isArray(given) && given.every(isByte)))
    return Buffer.from(given as Uint8Array);
  throw new SecureMagError('BAD_HEX', `${subject} cannot be ${shown(given)}`, 'Give a Buffer, or hex such as "52 7E".');
}
