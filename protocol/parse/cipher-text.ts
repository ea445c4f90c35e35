import { latin1, roundUp, toHex } from '../bytes.ts';
import { SESSION_ID_BYTES } from '../security/challenges.ts';
import { BLOCK_BYTES, type CipherName } from '../security/cipher-names.ts';
import { cbcDecrypt } from '../security/ciphers.ts';
import { type DecodedSwipe, emptySwipe, type Problem } from './decoded.ts';
import { trackIndexOf } from './tracks.ts';

/** Three tracks at their longest, each padded, and a session ID. */
export const LONGEST_CIPHER_TEXT = 352;
/** The card's LRC follows the end sentinel, unless it is turned off and the next track starts there. */
const PLAIN_TRACK = /^(%[ -$&->@-_]+\?|;[0-:<->]+\?)(?:[ -_](?=[%;\0]|$)|(?=[%;\0]|$)|[ -_])/;

/** A track that runs to the end of the text, and text that lies after a block of garbage. A wrong key gives neither. */
const CUT_TRACK = /^(?:%[ -$&->@-_]+|;[0-:<->]*)$/;
const TRACK_TEXT = /[ -_]{16}|\d{7}\?/;

const CUT_END: Problem = {
  code: 'cut-frame',
  message: 'The key is right, but the cipher text is cut: it ends in the middle of a track.',
};
export const CUT_ELSEWHERE: Problem = {
  code: 'cut-frame',
  message: 'The key is right, but the cipher text is cut or changed: only some of its blocks decrypt to a track.',
};

/** Notes the whole tracks at the start of a plain text, and gives their length. */
function takeTracks(plain: string, { clear }: DecodedSwipe): number {
  // A wrong key can give a very short track by chance, but not with the zeros that pad it.
  if (!/^[ -_]{8}|^[ -_]+\0+$/.test(plain.slice(0, 8))) return 0;
  let used = 0;
  for (let track = PLAIN_TRACK.exec(plain); track; track = PLAIN_TRACK.exec(plain.slice(used))) {
    const previous = clear.findLastIndex(Boolean);
    const index = trackIndexOf(track[1] as string, previous);
    if (index <= previous) break;
    clear[index] = track[1] as string;
    used += track[0].length;
  }
  return used;
}

/** What is wrong with plain text that follows the whole tracks of a run, if it is a part of another. */
function damageIn(rest: string): Problem | null {
  if (CUT_TRACK.test(rest)) return CUT_END;
  return TRACK_TEXT.test(rest) && !PLAIN_TRACK.test(rest) ? CUT_ELSEWHERE : null;
}

/** Reads one CBC run, and gives its size. That is 0 where it holds no whole track. */
function openRun(plain: string, block: number, swipe: DecodedSwipe): number {
  let used = takeTracks(plain, swipe);
  const padded = !/[^\0]/.test(plain.slice(used, roundUp(used, block)));
  // Padding ends a run. What follows it is garbage here, and is decrypted again as a run of its own.
  const rest = plain.slice(used);
  if (used === 0 || !padded || CUT_TRACK.test(rest)) swipe.problem = damageIn(rest);
  // At level 4, the original format has the session ID after its tracks.
  if (!padded && !swipe.problem && roundUp(used + SESSION_ID_BYTES, block) <= plain.length) {
    swipe.sessionId = toHex(latin1(plain.slice(used, used + SESSION_ID_BYTES)));
    used += SESSION_ID_BYTES;
  }
  return roundUp(used, block);
}

/** Each track of the enhanced format is a CBC run of its own, and gateways often get them end to end. */
export function openRuns(bytes: Buffer, cipher: CipherName, key: Buffer): DecodedSwipe | undefined {
  const block = BLOCK_BYTES[cipher];
  const swipe: DecodedSwipe = { ...emptySwipe('bare'), cipher };
  for (let from = 0; from + block <= bytes.length && !swipe.problem; ) {
    const blocks = bytes.subarray(from, bytes.length - ((bytes.length - from) % block));
    const previous = swipe.clear.findLastIndex(Boolean);
    const size = openRun(cbcDecrypt(cipher, key, blocks).toString('latin1'), block, swipe);
    if (size === 0) break;
    const first = swipe.clear.findIndex((track, index) => track && index > previous);
    swipe.encrypted[first] = toHex(blocks.subarray(0, size));
    from += size;
  }
  return swipe.clear.some(Boolean) || swipe.problem ? swipe : undefined;
}
