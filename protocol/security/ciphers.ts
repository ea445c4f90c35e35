// The trainer's page has emulator/panel/standalone/ciphers.ts in this file's place. Keep their exports the same.
import { createCipheriv, createDecipheriv, createHash, hash } from 'node:crypto';
import { type CipherName, KEY_BYTES } from './cipher-names.ts';

export { BLOCK_BYTES, CIPHERS, type CipherName, HASH_BYTES, KEY_BYTES } from './cipher-names.ts';

const ZERO_IV = { tdes: Buffer.alloc(8), aes: Buffer.alloc(16) };
/** Deno has TDES only with three keys and only in CBC mode. */
const DENO = process.versions.deno !== undefined;
const CBC = { tdes: DENO ? 'des-ede3-cbc' : 'des-ede-cbc', aes: 'aes-128-cbc' };

/** Two-key TDES is three-key TDES whose last key is its first. */
function keyFor(cipher: CipherName, key: Buffer): Buffer {
  return DENO && cipher === 'tdes' ? Buffer.concat([key, key.subarray(0, 8)]) : key;
}

/** On a single block, CBC from a zero IV is ECB. */
function blockByBlock(cbc: typeof cbcEncrypt, key: Buffer, blocks: Buffer): Buffer {
  const starts = Array.from({ length: blocks.length / 8 }, (_, index) => 8 * index);
  return Buffer.concat(starts.map((at) => cbc('tdes', key, blocks.subarray(at, at + 8))));
}

// All input is whole blocks, which `update` returns at once, so encryption never needs `final`.

export function tdesEncrypt(key: Buffer, blocks: Buffer): Buffer {
  return DENO ? blockByBlock(cbcEncrypt, key, blocks) : createCipheriv('des-ede', key, null).update(blocks);
}

export function tdesDecrypt(key: Buffer, blocks: Buffer): Buffer {
  if (DENO) return blockByBlock(cbcDecrypt, key, blocks);
  return createDecipheriv('des-ede', key, null).setAutoPadding(false).update(blocks);
}

/** Single DES under the first eight bytes of a key. OpenSSL 3 has none, but TDES with one key twice is the same. */
export function desUnder(key: Buffer): (blocks: Buffer) => Buffer {
  const doubled = Buffer.allocUnsafe(KEY_BYTES);
  for (let index = 0; index < KEY_BYTES; index++) doubled[index] = key[index & 7] as number;
  if (DENO) return (blocks) => tdesEncrypt(doubled, blocks);
  const cipher = createCipheriv('des-ede', doubled, null);
  return (blocks) => cipher.update(blocks);
}

/** CBC from a zero IV (manual 8.1). */
export function cbcEncrypt(cipher: CipherName, key: Buffer, blocks: Buffer): Buffer {
  return createCipheriv(CBC[cipher], keyFor(cipher, key), ZERO_IV[cipher]).update(blocks);
}

export function cbcDecrypt(cipher: CipherName, key: Buffer, blocks: Buffer): Buffer {
  return createDecipheriv(CBC[cipher], keyFor(cipher, key), ZERO_IV[cipher]).setAutoPadding(false).update(blocks);
}

/** The digest, one byte a character. The faster `crypto.hash` arrived in Node 20.12. */
export function sha1(ascii: string): string {
  return hash ? hash('sha1', ascii, 'binary') : createHash('sha1').update(ascii).digest('binary');
}

export function sha256(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

export function shake128(text: string, length: number): Buffer {
  return createHash('shake128', { outputLength: length }).update(text).digest();
}
