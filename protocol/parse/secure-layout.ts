import { roundUp } from '../bytes.ts';
import { TRACK_INDEXES, type TrackIndex } from '../card/encoding.ts';
import { HAS_KSN, HAS_SERIAL, HAS_SESSION_ID, SERIAL_BYTES, UNDER_PIN_KEY } from '../formats/secure.ts';
import { SESSION_ID_BYTES } from '../security/challenges.ts';
import { BLOCK_BYTES, CIPHERS, type CipherName, HASH_BYTES } from '../security/cipher-names.ts';
import { KSN_BYTES } from '../security/ksn.ts';
import type { KeyHint } from './key-ring.ts';

/** In field 8, from the manuals of SecureHead and SREDKey. */
export const FIXED_KEY = 0x08;

/** One CBC run, and what was put into it. */
interface Run {
  size: number;
  tracks: { index: TrackIndex; length: number }[];
  /** In the original format, only the bytes after the tracks show whether a session ID is there. */
  sessionId: 'yes' | 'no' | 'maybe';
}

/** One way in which the bytes after a frame's readable tracks could be laid out. */
export interface SecureLayout {
  cipher: CipherName;
  key: KeyHint;
  runs: Run[];
  hashed: TrackIndex[];
  serial: boolean;
  ksn: boolean;
}

export function tracksIn(mask: number): TrackIndex[] {
  return TRACK_INDEXES.filter((index) => mask & (1 << index));
}

export const cipherTextSize = (runs: Run[]): number => runs.reduce((total, run) => total + run.size, 0);

export function sizeOf({ runs, hashed, serial, ksn }: SecureLayout): number {
  return cipherTextSize(runs) + hashed.length * HASH_BYTES + (serial ? SERIAL_BYTES : 0) + (ksn ? KSN_BYTES : 0);
}

/** The layouts that fill `size` bytes. Fields 8 and 9 name everything but the cipher. */
export function enhancedLayouts(lengths: number[], field8: number, field9: number, size: number): SecureLayout[] {
  const [serial, ksn] = [(field8 & HAS_SERIAL) !== 0, (field9 & HAS_KSN) !== 0];
  const key = field8 & FIXED_KEY ? 'fixed' : field8 & UNDER_PIN_KEY ? 'pin' : 'data';
  const layouts = CIPHERS.map((cipher): SecureLayout => {
    const runs: Run[] = tracksIn(field9).map((index) => {
      const length = lengths[index] as number;
      return { tracks: [{ index, length }], sessionId: 'no', size: roundUp(length, BLOCK_BYTES[cipher]) };
    });
    if (field9 & HAS_SESSION_ID) runs.push({ tracks: [], sessionId: 'yes', size: BLOCK_BYTES[cipher] });
    return { cipher, key, runs, hashed: tracksIn(field9 >> 3), serial, ksn };
  });
  return layouts.filter((layout) => sizeOf(layout) === size);
}

/** The original format names nothing: the cipher, the session ID and the hashes follow from its length. */
export function originalLayouts(lengths: number[], encryptedMask: number, size: number): SecureLayout[] {
  if (encryptedMask === 0)
    return size === 0 ? [{ cipher: 'tdes', key: 'data', runs: [], hashed: [], serial: false, ksn: false }] : [];
  const tracks = tracksIn(encryptedMask).map((index) => ({ index, length: lengths[index] as number }));
  const total = tracks.reduce((sum, track) => sum + track.length, 0);
  const hashChoices = [0, 1, 2, 3, 4, 5, 6, 7].filter((mask) => !(mask & ~encryptedMask)).map(tracksIn);
  const layouts: SecureLayout[] = [];
  for (const cipher of CIPHERS) {
    const bare = roundUp(total, BLOCK_BYTES[cipher]);
    for (const hashed of hashChoices) {
      const run = size - KSN_BYTES - hashed.length * HASH_BYTES;
      if (run !== bare && run !== roundUp(total + SESSION_ID_BYTES, BLOCK_BYTES[cipher])) continue;
      const runs: Run[] = [{ tracks, size: run, sessionId: run > bare ? 'yes' : 'maybe' }];
      layouts.push({ cipher, key: 'data', runs, hashed, serial: false, ksn: true });
    }
  }
  return layouts;
}
