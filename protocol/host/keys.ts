import { fromHex, tryHex } from '../bytes.ts';
import { SecureMagError } from '../errors.ts';
import { KEY_BYTES } from '../security/ciphers.ts';
import { initialKey } from '../security/dukpt.ts';
import { KSN_BYTES } from '../security/ksn.ts';
import { TEST_BDK, TEST_KSN } from '../security/test-keys.ts';

/** What the host knows: the BDK, or the key that was loaded into one reader. */
export type HostKey = { bdk: Buffer } | { ipek: Buffer };

export function ipekFor(key: HostKey, ksn: Buffer): Buffer {
  return 'ipek' in key ? key.ipek : initialKey(key.bdk, ksn);
}

/** The host's key, in hex. With neither, it is the manual's test BDK. */
export type KeyOptions = { bdk?: string | undefined; ipek?: string | undefined };

/** Never repeats the value in its error, since it may be a key. */
export function hexOfLength(name: string, given: string, length: number): Buffer {
  const bytes = tryHex(given);
  if (bytes?.length === length) return bytes;
  const found = bytes ? `it has ${2 * bytes.length}` : 'it is not whole hex bytes';
  const reason = `The ${name} must be ${2 * length} hex digits, but ${found}`;
  throw new SecureMagError('BAD_HEX', reason, 'Check it for a typing slip.');
}

export function hostKey({ bdk, ipek }: KeyOptions): HostKey {
  if (ipek !== undefined) return { ipek: hexOfLength('initial key', ipek, KEY_BYTES) };
  return { bdk: bdk === undefined ? fromHex(TEST_BDK) : hexOfLength('BDK', bdk, KEY_BYTES) };
}

/** Under a fixed key, the KSN field holds the reader's serial number, padded with zeros. */
export function isSerialNumber(ksn: Buffer): boolean {
  return /^[ -~]{8,10}\0*$/.test(ksn.toString('latin1'));
}

/**
 * The keys that a reader with a fixed key may hold, likeliest first. It no longer shows the KSN that it was injected
 * with, so a BDK needs that beside it. The BDK itself may also have been loaded.
 */
export function fixedKeys(key: HostKey, injectedKsn: string = TEST_KSN): Buffer[] {
  return 'ipek' in key ? [key.ipek] : [initialKey(key.bdk, hexOfLength('KSN', injectedKsn, KSN_BYTES)), key.bdk];
}
