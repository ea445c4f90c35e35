import type { Settings } from '../settings/table.ts';
import { labelOf } from '../settings/values.ts';

const PARITIES = ['none', 'even', 'odd', 'mark', 'space'] as const;
export type Parity = (typeof PARITIES)[number];

export interface SerialFormat {
  baud: number;
  dataBits: number;
  parity: Parity;
  stopBits: number;
}

export function serialFormatOf(settings: Settings, encrypting: boolean): SerialFormat {
  return {
    baud: Number(labelOf(settings, 'baud')),
    dataBits: encrypting ? 8 : Number(labelOf(settings, 'dataBits')),
    parity: labelOf(settings, 'parity') as Parity,
    stopBits: Number(labelOf(settings, 'stopBits')),
  };
}

/** As in `9600 8N1`. */
export function describeFormat({ baud, dataBits, parity, stopBits }: SerialFormat): string {
  return `${baud} ${dataBits}${parity.charAt(0).toUpperCase()}${stopBits}`;
}

function bitsPerByte({ dataBits, parity, stopBits }: SerialFormat): number {
  return 1 + dataBits + (parity === 'none' ? 0 : 1) + stopBits;
}

export function byteMs(format: SerialFormat): number {
  return (1000 * bitsPerByte(format)) / format.baud;
}

/** A receiver looks at one stop bit only, so their number need not agree. */
export function formatsAgree(left: SerialFormat, right: SerialFormat): boolean {
  return left.baud === right.baud && left.dataBits === right.dataBits && left.parity === right.parity;
}

function parityBit(value: number, parity: Parity): number {
  if (parity === 'mark' || parity === 'space') return parity === 'mark' ? 1 : 0;
  let bit = parity === 'odd' ? 1 : 0;
  for (let rest = value; rest !== 0; rest >>= 1) bit ^= rest & 1;
  return bit;
}

/** The line's level during each of the sender's bit times. An idle line is high. */
function levelsOf(bytes: Buffer, format: SerialFormat): (bitTime: number) => number {
  const size = bitsPerByte(format);
  return (bitTime) => {
    const byte = bytes[Math.floor(bitTime / size)];
    const place = Math.floor(bitTime) % size;
    if (byte === undefined) return 1;
    if (place === 0) return 0;
    if (place <= format.dataBits) return (byte >> (place - 1)) & 1;
    const hasParity = place === format.dataBits + 1 && format.parity !== 'none';
    return hasParity ? parityBit(byte & ((1 << format.dataBits) - 1), format.parity) : 1;
  };
}

/**
 * What one UART receives from another. It waits for a falling edge and samples in the middle of its own bits. A
 * byte with a parity error arrives as 00, as it does from a POSIX port that checks parity.
 */
export function acrossLine(bytes: Buffer, sender: SerialFormat, receiver: SerialFormat): Buffer {
  if (formatsAgree(sender, receiver))
    return sender.dataBits === 8 ? bytes : Buffer.from(bytes.map((byte) => byte & 0x7f));
  const levelAt = levelsOf(bytes, sender);
  const step = sender.baud / receiver.baud;
  const end = bytes.length * bitsPerByte(sender);
  const received: number[] = [];
  for (let edge = 0; edge < end; edge++) {
    if (levelAt(edge) !== 0 || (edge > 0 && levelAt(edge - 1) === 0) || levelAt(edge + step / 2) !== 0) continue;
    const sample = (place: number): number => levelAt(edge + (place + 0.5) * step);
    let value = 0;
    for (let bit = 0; bit < receiver.dataBits; bit++) value |= sample(1 + bit) << bit;
    const checked = receiver.parity !== 'none';
    received.push(checked && sample(1 + receiver.dataBits) !== parityBit(value, receiver.parity) ? 0 : value);
    edge = Math.floor(edge + (receiver.dataBits + (checked ? 2.5 : 1.5)) * step);
  }
  return Buffer.from(received);
}
