import { type Encoding, encodingOf, lrcCharacter, type TrackIndex } from './encoding.ts';

/** A track's flux, one bit to an element, in the direction of encoding. */
export type Bits = Uint8Array;

export const DAMAGE_TYPES = ['parity', 'lrc', 'start-sentinel', 'end-sentinel', 'partial', 'sync'] as const;
export type DamageType = (typeof DAMAGE_TYPES)[number];

/** Clocking zeros at each end: 7.44 mm at 210 or 75 bits an inch (ISO 7811-2). */
const SYNC_ZEROS = [62, 22, 62] as const;
const SYNC_ZEROS_WHEN_WORN = 2;

function characterBits(value: number, encoding: Encoding): number[] {
  const bits = Array.from({ length: encoding.bits - 1 }, (_, place) => (value >> place) & 1);
  return [...bits, bits.reduce((parity, bit) => parity ^ bit, 1)];
}

export function writeTrack(track: string, index: TrackIndex, damage: readonly DamageType[]): Bits {
  const encoding = encodingOf(track);
  const values = [...(track + lrcCharacter(track))].map((character) => character.charCodeAt(0) - encoding.offset);
  const last = values.length - 1;
  if (damage.includes('lrc')) values[last] = (values[last] as number) ^ 1;
  if (damage.includes('start-sentinel')) values[0] = 1;
  if (damage.includes('end-sentinel')) values.length -= 2;

  const bits = values.flatMap((value) => characterBits(value, encoding));
  if (damage.includes('parity')) {
    const parityBit = (Math.floor(values.length / 2) + 1) * encoding.bits - 1;
    bits[parityBit] = bits[parityBit] ? 0 : 1;
  }
  const zeros = damage.includes('sync') ? SYNC_ZEROS_WHEN_WORN : SYNC_ZEROS[index];
  const stripe = new Uint8Array(bits.length + 2 * zeros);
  stripe.set(bits, zeros);
  return stripe;
}
