// What a gateway does with a POS's data. It has one key and one cipher, and tries no other.
import { toHex } from '../bytes.ts';
import { lrcCharacter } from '../card/encoding.ts';
import { BLOCK_BYTES, type CipherName } from '../security/cipher-names.ts';
import { cbcDecrypt } from '../security/ciphers.ts';
import { initialKey, transactionKey } from '../security/dukpt.ts';
import { CUT_ELSEWHERE, LONGEST_CIPHER_TEXT, openRuns } from './cipher-text.ts';
import { type DecodedSwipe, emptySwipe, type Problem } from './decoded.ts';
import { isBlank } from './gaps.ts';
import { type Keys, VARIANT_KEYS } from './key-ring.ts';
import { secureFrameWidth } from './secure-frame.ts';
import { sourceOf } from './source.ts';
import { readFrame } from './typed-frame.ts';
import { checkSwipe } from './warnings.ts';

export interface PaymentKey {
  bdk: Buffer;
  cipher: CipherName;
  keyVariant: 'data' | 'pin';
}

function keyFor(ksn: Buffer, { bdk, keyVariant }: PaymentKey): Buffer {
  return VARIANT_KEYS[keyVariant](transactionKey(initialKey(bdk, ksn), ksn));
}

function wrongKey({ cipher, keyVariant }: PaymentKey): Problem {
  const message = `It does not decrypt with this KSN under the gateway's BDK, ${cipher.toUpperCase()} and the ${keyVariant} key. Check that the reader has the same three, and that the POS sent the swipe's cipher text whole and alone.`;
  return { code: 'wrong-key', message };
}

/** Gives the swipe with its card, or with its problem and no card data. */
function concluded(swipe: DecodedSwipe, problem: Problem | null): DecodedSwipe {
  if (problem) return { ...swipe, clear: [null, null, null], cipher: null, keyVariant: null, sessionId: null, problem };
  checkSwipe(swipe);
  return swipe;
}

/** Reads one whole encrypted frame, binary or typed. A line end or a HID report's padding may follow it. */
export function parseFrame(bytes: Buffer, key: PaymentKey): DecodedSwipe {
  const width = secureFrameWidth(bytes, 0);
  if (!width) {
    const message = 'The data does not start as an encrypted frame does, with 02, a length and a card type.';
    return concluded(emptySwipe('original'), { code: 'unrecognised', message });
  }
  const keys: Keys = {
    unlock: (ksn, _, open) => ({ result: open(keyFor(ksn, key)), variant: key.keyVariant, problem: null }),
  };
  const { item, end } = readFrame(sourceOf(bytes, { keys, explain: false }), 0, width);
  if (item.problem) return concluded(item, item.problem);
  if (!isBlank(bytes.toString('latin1', end)))
    return concluded(item, { code: 'bad-length', message: 'More data follows the end of the frame.' });
  return concluded(item, item.encrypted.some(Boolean) && item.cipher !== key.cipher ? wrongKey(key) : null);
}

/** The reader puts an LRC after every track or after none. So a last track without one has lost its last block. */
function lacksLastLrc(plain: string, tracks: string[]): boolean {
  const [before, last] = tracks.slice(-2);
  if (!before || !last) return false;
  return plain.includes(before + lrcCharacter(before) + last) && !plain.includes(last + lrcCharacter(last));
}

/** Adds the tracks of one cipher text to a swipe, and gives its problem if it has one. */
function addTracks(swipe: DecodedSwipe, bytes: Buffer, key: PaymentKey, secret: Buffer): Problem | null {
  const block = BLOCK_BYTES[key.cipher];
  if (bytes.length % block !== 0 || bytes.length > LONGEST_CIPHER_TEXT) {
    const message = `The cipher text has ${bytes.length} bytes, but ${key.cipher.toUpperCase()} gives whole blocks of ${block}, and at most ${LONGEST_CIPHER_TEXT} bytes.`;
    return { code: 'bad-length', message };
  }
  const opened = openRuns(bytes, key.cipher, secret) ?? emptySwipe('bare');
  if (opened.problem) return opened.problem;
  const used = opened.encrypted.join('').length / 2;
  // One block that holds no track may be the session ID of level 4.
  if (bytes.length - used > block) return used > 0 ? CUT_ELSEWHERE : wrongKey(key);
  const tracks = opened.clear.filter((track) => track !== null);
  if (lacksLastLrc(cbcDecrypt(key.cipher, secret, bytes).toString('latin1'), tracks)) return CUT_ELSEWHERE;
  for (const [index, track] of opened.clear.entries()) {
    if (!track) continue;
    // A track 3 that comes alone looks like a track 1 or 2.
    const place = swipe.clear[index] ? 2 : index;
    if (swipe.clear[place]) return { code: 'bad-layout', message: 'The cipher text holds more than three tracks.' };
    swipe.clear[place] = track;
  }
  swipe.sessionId ??= opened.sessionId;
  return null;
}

/** Decrypts cipher text that has no frame around it. Each buffer holds one track or several, or a session ID. */
export function decryptTracks(cipherTexts: readonly Buffer[], ksn: Buffer, key: PaymentKey): DecodedSwipe {
  const swipe = { ...emptySwipe('bare'), ksn: toHex(ksn), cipher: key.cipher, keyVariant: key.keyVariant };
  const secret = keyFor(ksn, key);
  let problem: Problem | null = null;
  for (const bytes of cipherTexts) problem ??= addTracks(swipe, bytes, key, secret);
  return concluded(swipe, problem ?? (swipe.clear.some(Boolean) ? null : wrongKey(key)));
}
