// protocol/security/ciphers.ts for a page, where the only built-in cryptography is asynchronous and has no DES.
import { cbc } from '@noble/ciphers/aes.js';
import { sha1 as sha1Of } from '@noble/hashes/legacy.js';
import { sha256 as sha256Of } from '@noble/hashes/sha2.js';
import { shake128 as shake128Of } from '@noble/hashes/sha3.js';
import des from 'des.js';
import { BLOCK_BYTES, type CipherName } from '../../../protocol/security/cipher-names.ts';

export * from '../../../protocol/security/cipher-names.ts';

type Way = 'encrypt' | 'decrypt';

const TDES_CBC = des.CBC.instantiate(des.EDE);

/** Node leaves out a last block that is not whole, as in a frame that was cut. */
function wholeBlocks(cipher: CipherName, bytes: Buffer): Buffer {
  return bytes.subarray(0, bytes.length - (bytes.length % BLOCK_BYTES[cipher]));
}

function runDes(mode: typeof des.DES, type: Way, key: Buffer, bytes: Buffer): Buffer {
  const blocks = wholeBlocks('tdes', bytes);
  // When it decrypts, des.js holds its last block back, so it is given a spare one.
  const input = Buffer.concat([blocks, Buffer.alloc(type === 'decrypt' ? 8 : 0)]);
  return Buffer.from(mode.create({ type, key, iv: Buffer.alloc(8) }).update(input));
}

function runTdes(mode: typeof des.DES, way: Way, key: Buffer, blocks: Buffer): Buffer {
  return runDes(mode, way, Buffer.concat([key, key.subarray(0, 8)]), blocks);
}

function runCbc(way: Way, cipher: CipherName, key: Buffer, blocks: Buffer): Buffer {
  if (cipher === 'tdes') return runTdes(TDES_CBC, way, key, blocks);
  return Buffer.from(cbc(key, new Uint8Array(16), { disablePadding: true })[way](wholeBlocks(cipher, blocks)));
}

export const tdesEncrypt = runTdes.bind(null, des.EDE, 'encrypt');
export const tdesDecrypt = runTdes.bind(null, des.EDE, 'decrypt');
export const cbcEncrypt = runCbc.bind(null, 'encrypt');
export const cbcDecrypt = runCbc.bind(null, 'decrypt');

export function desUnder(key: Buffer): (blocks: Buffer) => Buffer {
  // A copy, since the caller may go on to change its key.
  const own = Buffer.from(key.subarray(0, 8));
  return (blocks) => runDes(des.DES, 'encrypt', own, blocks);
}

export function sha1(ascii: string): string {
  return Buffer.from(sha1Of(Buffer.from(ascii))).toString('latin1');
}

export function sha256(text: string): Buffer {
  return Buffer.from(sha256Of(Buffer.from(text)));
}

export function shake128(text: string, length: number): Buffer {
  return Buffer.from(shake128Of(Buffer.from(text), { dkLen: length }));
}
