import { latin1, roundUp, toHex } from '../../bytes.ts';
import { SESSION_ID_BYTES } from '../../security/challenges.ts';
import { BLOCK_BYTES, CIPHERS, type CipherName, cbcDecrypt } from '../../security/ciphers.ts';
import { type DecodedSwipe, emptySwipe, FieldCursor, type Found, PROOF } from '../decoded.ts';
import { trackIndexOf } from './clear-swipe.ts';
import type { KeyRing } from './key-ring.ts';

/** Three tracks at their longest, each padded, and a session ID. */
export const LONGEST_CIPHER_TEXT = 352;
/** The card's LRC follows the end sentinel, unless it is turned off and the next track starts there. */
const PLAIN_TRACK = /^(%[ -$&->@-_]+\?|;[0-:<->]+\?)(?:[ -_](?=[%;\0]|$)|(?=[%;\0]|$)|[ -_])/;

interface Opened {
  swipe: DecodedSwipe;
  /** The size of each CBC run, with the first track in it. */
  runs: { index: number; size: number }[];
}

/** Each track of the enhanced format is a CBC run of its own, and gateways often get them end to end. */
function openRuns(bytes: Buffer, cipher: CipherName, key: Buffer): Opened | undefined {
  const block = BLOCK_BYTES[cipher];
  const opened: Opened = { swipe: { ...emptySwipe('bare'), cipher }, runs: [] };
  for (let from = 0, previous = -1; from + block <= bytes.length; ) {
    const blocks = bytes.subarray(from, bytes.length - ((bytes.length - from) % block));
    const plain = cbcDecrypt(cipher, key, blocks).toString('latin1');
    const indexes: number[] = [];
    let used = 0;
    for (let track = PLAIN_TRACK.exec(plain); track; track = PLAIN_TRACK.exec(plain.slice(used))) {
      const index = trackIndexOf(track[1] as string, previous);
      // A wrong key spells a very short track now and then, but not the zeros that pad it.
      if (index <= previous || !/^[ -_]{8}|^[ -_]+\0+$/.test(plain.slice(0, 8))) break;
      opened.swipe.clear[index] = track[1] as string;
      indexes.push(index);
      previous = index;
      used += track[0].length;
    }
    if (indexes[0] === undefined) break;
    // At level 4, the original format has the session ID after its tracks.
    const withSession = roundUp(used + SESSION_ID_BYTES, block);
    const padded = !/[^\0]/.test(plain.slice(used, roundUp(used, block)));
    if (!padded && withSession <= plain.length) {
      opened.swipe.sessionId = toHex(latin1(plain.slice(used, used + SESSION_ID_BYTES)));
      used += SESSION_ID_BYTES;
    }
    opened.runs.push({ index: indexes[0], size: roundUp(used, block) });
    from += roundUp(used, block);
  }
  return opened.runs.length > 0 ? opened : undefined;
}

/** Decrypts cipher text that has no frame around it. Nothing names its cipher or its key variant, so each is tried. */
export function readCipherText(text: string, ksn: Buffer, keys: KeyRing, explain: boolean): Found<DecodedSwipe> {
  const bytes = latin1(text.slice(0, LONGEST_CIPHER_TEXT));
  const { result, variant, problem } = keys.unlock(ksn, 'either', true, (key) =>
    CIPHERS.reduce<Opened | undefined>((opened, cipher) => opened ?? openRuns(bytes, cipher, key), undefined),
  );
  const swipe = { ...(result?.swipe ?? emptySwipe('bare')), ksn: toHex(ksn), keyVariant: variant, problem };
  const cursor = new FieldCursor(bytes, 0, explain);
  swipe.fields = cursor.fields;
  for (const { index, size } of result?.runs ?? [])
    swipe.encrypted[index] = toHex(cursor.bytes('cipher text', 'cipher', size, `From track ${index + 1} on`));
  if (result) cursor.bytes('rest', 'other', bytes.length, 'Not part of the tracks');
  else cursor.bytes('cipher text', 'cipher', bytes.length, 'It does not decrypt');
  if (!result && text.length % BLOCK_BYTES.tdes !== 0) {
    const message = `The cipher text has ${text.length} bytes, which is not a whole number of 8-byte blocks.`;
    swipe.problem = { code: 'bad-length', message };
  }
  return { item: swipe, start: 0, end: bytes.length, proof: result ? PROOF.checked : PROOF.likely };
}
