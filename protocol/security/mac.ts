import { NO_BYTES, roundUp, xorBytes, zeroPadded } from '../bytes.ts';
import { desUnder, tdesEncrypt } from './ciphers.ts';
import { macKey } from './dukpt.ts';

export const MAC_BYTES = 4;

/** Gives the MAC that a command body must end in. Absent where the reader asks for none. */
export type MacRule = ((body: Buffer) => Buffer) | undefined;

/** ANSI X9.19 under the request-MAC variant: single DES chains the blocks, and TDES takes the last. */
export function commandMac(transactionKey: Buffer, body: Buffer): Buffer {
  const key = macKey(transactionKey);
  const padded = zeroPadded(body, roundUp(body.length, 8));
  const encrypt = desUnder(key);
  let chained = zeroPadded(NO_BYTES, 8);
  for (let start = 0; start < padded.length; start += 8) {
    const block = xorBytes(chained, padded.subarray(start));
    chained = start + 8 < padded.length ? encrypt(block) : tdesEncrypt(key, block);
  }
  return chained.subarray(0, MAC_BYTES);
}
