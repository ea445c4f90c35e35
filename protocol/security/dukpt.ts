import { fromHex, xorBytes } from '../bytes.ts';
import { desUnder, KEY_BYTES, tdesEncrypt } from './ciphers.ts';
import { COUNTER_BITS, counterOf, withCounter } from './ksn.ts';

// ANSI X9.24-1, annex A.
const OTHER_HALF = fromHex('C0C0C0C000000000C0C0C0C000000000');
const PIN_VARIANT = fromHex('00000000000000FF00000000000000FF');
const MAC_VARIANT = fromHex('000000000000FF00000000000000FF00');
const DATA_VARIANT = fromHex('0000000000FF00000000000000FF0000');

export function initialKey(bdk: Buffer, ksn: Buffer): Buffer {
  const name = withCounter(ksn, 0).subarray(0, 8);
  return Buffer.concat([tdesEncrypt(bdk, name), tdesEncrypt(xorBytes(bdk, OTHER_HALF), name)]);
}

/** The standard's one-way step from a key to the key of a KSN with one more counter bit. */
function childrenOf(key: Buffer): (ksn: Buffer) => Buffer {
  const halves = [xorBytes(key, OTHER_HALF), key].map((half) => ({ half, encrypt: desUnder(half) }));
  const block = Buffer.allocUnsafe(8);
  return (ksn) => {
    const child = Buffer.allocUnsafe(KEY_BYTES);
    let offset = 0;
    for (const { half, encrypt } of halves) {
      for (let index = 0; index < 8; index++) block[index] = (ksn[2 + index] as number) ^ (half[8 + index] as number);
      const encrypted = encrypt(block);
      for (let index = 0; index < 8; index++)
        child[offset++] = (encrypted[index] as number) ^ (half[8 + index] as number);
    }
    return child;
  };
}

/** The host's derivation: from the initial key, one step for each counter bit. */
export function transactionKey(ipek: Buffer, ksn: Buffer): Buffer {
  const counter = counterOf(ksn);
  let key = ipek;
  for (let bit = 1 << (COUNTER_BITS - 1); bit > 0; bit >>= 1) {
    if (counter & bit) key = childrenOf(key)(withCounter(ksn, counter & -bit));
  }
  return key;
}

interface Register {
  counter: number;
  key: Buffer;
  child?: (ksn: Buffer) => Buffer;
}

/**
 * The device's derivation. Like the standard's future-key registers it keeps one key for each counter bit that
 * is set, so that the next counter costs a single step.
 */
export class KeyRegisters {
  readonly ipek: Buffer;
  /** With the counter at zero. */
  readonly ksn: Buffer;
  readonly #chain: Register[];

  constructor(ipek: Buffer, ksn: Buffer) {
    this.ipek = ipek;
    this.ksn = withCounter(ksn, 0);
    this.#chain = [{ counter: 0, key: ipek }];
  }

  keyAt(counter: number): Buffer {
    const chain = this.#chain;
    let parent = chain[chain.length - 1] as Register;
    while (parent.counter !== (counter & -(parent.counter & -parent.counter))) {
      chain.pop();
      parent = chain[chain.length - 1] as Register;
    }
    while (parent.counter !== counter) {
      const next = parent.counter | (1 << (31 - Math.clz32(counter ^ parent.counter)));
      parent.child ??= childrenOf(parent.key);
      parent = { counter: next, key: parent.child(withCounter(this.ksn, next)) };
      chain.push(parent);
    }
    return parent.key;
  }
}

/** The key that encrypts tracks (manual 10.5). */
export function dataKey(transaction: Buffer): Buffer {
  const variant = xorBytes(transaction, DATA_VARIANT);
  return tdesEncrypt(variant, variant);
}

export function pinKey(transaction: Buffer): Buffer {
  return xorBytes(transaction, PIN_VARIANT);
}

export function macKey(transaction: Buffer): Buffer {
  return xorBytes(transaction, MAC_VARIANT);
}
