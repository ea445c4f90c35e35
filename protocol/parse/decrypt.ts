import { chunksOf, toHex } from '../bytes.ts';
import { SESSION_ID_BYTES } from '../security/challenges.ts';
import { HASH_BYTES } from '../security/cipher-names.ts';
import { cbcDecrypt, sha1 } from '../security/ciphers.ts';
import { cipherTextSize, type SecureLayout } from './secure-layout.ts';

export interface Opened {
  layout: SecureLayout;
  tracks: (string | undefined)[];
  sessionId: string | null;
}

const TRACK_WITH_LRC = /^(?:[%;+#][ -_]*\?[ -_]?|\x7f[ -~]+\x7f[\0-\x7f]?)$/;
/** A wrong key gives this much of a track or its padding about once in ten million tries. */
const TRACK_PIECE = /[ -_]{16}|[0-?\0]{8}/;

function isGenuine(track: string, hash: Buffer | undefined, raw: boolean): boolean {
  if (!(raw ? /^[\dA-F]+$/ : TRACK_WITH_LRC).test(track)) return false;
  // Some later readers send zeros in the place of a hash.
  return !hash || hash.every((byte) => byte === 0) || hash.toString('latin1') === sha1(track);
}

/** Undefined unless each run decrypts to its tracks and their padding. */
function openAs(data: Buffer, layout: SecureLayout, raw: boolean, key: Buffer): Opened | undefined {
  const opened: Opened = { layout, tracks: [], sessionId: null };
  const hashes = chunksOf(data.subarray(cipherTextSize(layout.runs)), HASH_BYTES);
  let start = 0;
  for (const { size, tracks, sessionId } of layout.runs) {
    let rest = cbcDecrypt(layout.cipher, key, data.subarray(start, start + size));
    start += size;
    for (const { index, length } of tracks) {
      const track = rest.toString('latin1', 0, length);
      if (!isGenuine(track, hashes[layout.hashed.indexOf(index)], raw)) return undefined;
      opened.tracks[index] = track;
      rest = rest.subarray(length);
    }
    const hasSessionId = sessionId === 'yes' || (sessionId === 'maybe' && rest.some((byte) => byte !== 0));
    if (hasSessionId && rest.length >= SESSION_ID_BYTES) {
      opened.sessionId = toHex(rest.subarray(0, SESSION_ID_BYTES));
      rest = rest.subarray(SESSION_ID_BYTES);
    }
    if (rest.some((byte) => byte !== 0)) return undefined;
  }
  return opened;
}

/** Whether the key gives some of a track's text. Reading all the runs as one garbles only the first block of each. */
export function decryptsPartly(data: Buffer, { cipher, runs }: SecureLayout, key: Buffer): boolean {
  return TRACK_PIECE.test(cbcDecrypt(cipher, key, data.subarray(0, cipherTextSize(runs))).toString('latin1'));
}

/** Decrypts the bytes after a frame's readable tracks. Each layout is tried, since nothing names the cipher. */
export function decrypt(data: Buffer, layouts: SecureLayout[], raw: boolean, key: Buffer): Opened | undefined {
  return layouts.reduce<Opened | undefined>((opened, layout) => opened ?? openAs(data, layout, raw, key), undefined);
}
