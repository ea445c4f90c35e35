import { toHex } from '../bytes.ts';
import type { PerTrack, TrackIndex } from '../card/encoding.ts';
import { SESSION_ID_BYTES } from '../security/challenges.ts';
import type { CipherName } from '../security/cipher-names.ts';
import { cbcDecrypt, sha1 } from '../security/ciphers.ts';

/** One CBC run, and what was put into it. */
export interface Run {
  cipherText: Buffer;
  tracks: { index: TrackIndex; length: number }[];
  /** In the original format, only the bytes after the tracks show whether a session ID is there. */
  sessionId: 'yes' | 'no' | 'maybe';
}

export interface CipherFields {
  cipher: CipherName;
  runs: Run[];
  hashes: PerTrack<Buffer | undefined>;
  raw: boolean;
}

export interface Opened {
  reading: CipherFields;
  tracks: PerTrack<string | undefined>;
  sessionId: string | null;
}

const TRACK_WITH_LRC = /^(?:[%;+#][ -_]*\?[ -_]?|\x7f[ -~]+\x7f[\0-\x7f]?)$/;

function isGenuine(track: string, hash: Buffer | undefined, raw: boolean): boolean {
  if (!(raw ? /^[\dA-F]+$/ : TRACK_WITH_LRC).test(track)) return false;
  // Some later readers send zeros in the place of a hash.
  return !hash || hash.every((byte) => byte === 0) || hash.toString('latin1') === sha1(track);
}

/** Adds what one run holds. False where it does not decrypt to its tracks and their padding. */
function openRun(key: Buffer, run: Run, opened: Opened): boolean {
  const { cipher, hashes, raw } = opened.reading;
  let rest = cbcDecrypt(cipher, key, run.cipherText);
  for (const { index, length } of run.tracks) {
    const track = rest.toString('latin1', 0, length);
    if (!isGenuine(track, hashes[index], raw)) return false;
    opened.tracks[index] = track;
    rest = rest.subarray(length);
  }
  const hasSessionId = run.sessionId === 'yes' || (run.sessionId === 'maybe' && rest.some((byte) => byte !== 0));
  if (hasSessionId && rest.length >= SESSION_ID_BYTES) {
    opened.sessionId = toHex(rest.subarray(0, SESSION_ID_BYTES));
    rest = rest.subarray(SESSION_ID_BYTES);
  }
  return rest.every((byte) => byte === 0);
}

/** Tries each reading of the frame, since nothing in it names the cipher. */
export function decrypt(readings: readonly CipherFields[], key: Buffer): Opened | undefined {
  for (const reading of readings) {
    const opened: Opened = { reading, tracks: [undefined, undefined, undefined], sessionId: null };
    if (reading.runs.every((run) => openRun(key, run, opened))) return opened;
  }
  return undefined;
}
