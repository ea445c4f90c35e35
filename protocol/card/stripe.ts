import { encodingOf, isJis, lrcCharacter, type TrackIndex } from './encoding.ts';

/** A track's flux, one bit to an element, in the direction of encoding. */
export type Bits = Uint8Array;

export const DAMAGE_TYPES = ['parity', 'lrc', 'start-sentinel', 'end-sentinel', 'partial', 'sync'] as const;
export type DamageType = (typeof DAMAGE_TYPES)[number];

/** Clocking zeros at each end: 7.44 mm at 210 or 75 bits an inch (ISO 7811-2). */
const SYNC_ZEROS = { dense: 62, sparse: 22, worn: 2 };

/** Only an ISO track 2 has the lower density. */
function syncZeros(sparse: boolean, damage: readonly DamageType[]): number {
  if (damage.includes('sync')) return SYNC_ZEROS.worn;
  return sparse ? SYNC_ZEROS.sparse : SYNC_ZEROS.dense;
}

/** A private format has no characters that we know, so damage to one flips the bit in the middle. */
export function writeBits(bits: Bits, index: TrackIndex, damage: readonly DamageType[]): Bits {
  const zeros = syncZeros(index === 1, damage);
  const stripe = new Uint8Array(bits.length + 2 * zeros);
  stripe.set(bits, zeros);
  const middle = stripe.length >> 1;
  if (damage.some((type) => type !== 'sync' && type !== 'partial')) stripe[middle] = stripe[middle] ? 0 : 1;
  return stripe;
}

export function writeTrack(track: string, index: TrackIndex, damage: readonly DamageType[]): Bits {
  const { bits: size, offset, parity: wanted } = encodingOf(track);
  const text = damage.includes('end-sentinel') ? track.slice(0, -1) : track + lrcCharacter(track);
  const zeros = syncZeros(index === 1 && !isJis(track), damage);
  const stripe = new Uint8Array(text.length * size + 2 * zeros);
  const write = (position: number, value: number, parityError = 0): void => {
    const start = zeros + position * size;
    let parity = wanted ^ parityError;
    for (let place = 0; place < size - 1; place++) {
      const bit = (value >> place) & 1;
      stripe[start + place] = bit;
      parity ^= bit;
    }
    stripe[start + size - 1] = parity;
  };
  const valueAt = (position: number): number => text.charCodeAt(position) - offset;
  for (let position = 0; position < text.length; position++) write(position, valueAt(position));
  if (damage.includes('lrc') && text.length > track.length) write(track.length, valueAt(track.length) ^ 1);
  if (damage.includes('start-sentinel')) write(0, 1);
  if (damage.includes('parity')) write(text.length >> 1, valueAt(text.length >> 1), 1);
  return stripe;
}
