import { latin1, toHex } from '../../../protocol/bytes.ts';
import { LONGEST_CIPHER_TEXT, openRuns } from '../../../protocol/parse/cipher-text.ts';
import { type DecodedSwipe, emptySwipe, type FoundSwipe, PROOF } from '../../../protocol/parse/decoded.ts';
import type { Keys } from '../../../protocol/parse/key-ring.ts';
import { FieldCursor } from '../../../protocol/parse/source.ts';
import { checkSwipe } from '../../../protocol/parse/warnings.ts';
import { BLOCK_BYTES, CIPHERS } from '../../../protocol/security/cipher-names.ts';

/** Decrypts cipher text that has no frame around it. Nothing names its cipher or its key variant, so each is tried. */
export function readCipherText(text: string, ksn: Buffer, keys: Keys, explain: boolean): FoundSwipe {
  const bytes = latin1(text.slice(0, LONGEST_CIPHER_TEXT));
  const { result, variant, problem } = keys.unlock(ksn, 'either', (key) =>
    CIPHERS.reduce<DecodedSwipe | undefined>((opened, cipher) => opened ?? openRuns(bytes, cipher, key), undefined),
  );
  const swipe = result ?? emptySwipe('bare');
  const hasTracks = swipe.encrypted.some(Boolean);
  const cursor = new FieldCursor(bytes, 0, explain);
  Object.assign(swipe, { ksn: toHex(ksn), keyVariant: variant, fields: cursor.fields });
  swipe.problem ??= problem;
  for (const [index, run] of swipe.encrypted.entries())
    if (run) cursor.bytes('cipher text', 'cipher', run.length / 2, `From track ${index + 1} on`);
  if (hasTracks) cursor.bytes('rest', 'other', bytes.length, 'Not part of the tracks');
  else cursor.bytes('cipher text', 'cipher', bytes.length, 'It does not decrypt');
  if (!result && text.length % BLOCK_BYTES.tdes !== 0) {
    const message = `The cipher text has ${text.length} bytes, which is not a whole number of 8-byte blocks.`;
    swipe.problem = { code: 'bad-length', message };
  }
  checkSwipe(swipe);
  return { item: swipe, start: 0, end: bytes.length, proof: hasTracks ? PROOF.checked : PROOF.likely };
}
