import { toHex } from '../bytes.ts';
import { fixedKeys, type HostKey, hexOfLength, hostKey, ipekFor, isSerialNumber } from '../host/keys.ts';
import { dataKey, KeyRegisters, pinKey } from '../security/dukpt.ts';
import { counterOf, KSN_BYTES, withCounter } from '../security/ksn.ts';
import type { DecodedSwipe, Problem } from './decoded.ts';
import type { ParseOptions } from './options.ts';

/** What a frame says of its key. Bare cipher text says nothing, so `either` variant is as good as the other. */
export type KeyHint = 'data' | 'pin' | 'fixed' | 'either';

/** A key to try. */
export interface Attempt {
  key: Buffer;
  variant: 'data' | 'pin' | 'fixed';
  /** What the user got wrong, if this key fits. */
  mixUp?: string | undefined;
}

interface Unlocked<Result> {
  result: Result | undefined;
  variant: DecodedSwipe['keyVariant'];
  problem: Problem | null;
}

/** What reading a frame needs of a key ring. */
export type Keys = Pick<KeyRing, 'unlock'>;

export const VARIANT_KEYS = { data: dataKey, pin: pinKey };
const MOST_READERS = 256;

/** Gateways often drop the FF bytes that pad a KSN of 16 digits. */
export function parseKsn(given: string): Buffer {
  const padded = /^\s*[\da-f]{16}\s*$/i.test(given) ? `FFFF${given.trim()}` : given;
  return hexOfLength('KSN', padded, KSN_BYTES);
}

/** The host's key, and every key that follows from it. */
export class KeyRing {
  readonly ksn: Buffer | undefined;
  protected readonly key: HostKey;
  protected readonly given: boolean;
  /** The kind of key, for messages. */
  protected readonly name: string;
  protected readonly variant: 'data' | 'pin' | undefined;
  /** A log holds many swipes of few readers, and a reader's next key is one step from its last. */
  readonly #readers = new Map<string, KeyRegisters>();

  constructor(options: ParseOptions) {
    this.key = hostKey(options);
    this.given = (options.bdk ?? options.ipek) !== undefined;
    this.name = 'ipek' in this.key ? 'initial key' : 'BDK';
    this.variant = options.keyVariant;
    this.ksn = options.ksn === undefined ? undefined : parseKsn(options.ksn);
  }

  /** Gives `open` each key that a KSN may name. It returns undefined if that key does not fit. */
  unlock<Result>(ksn: Buffer, hint: KeyHint, open: (key: Buffer) => Result | undefined): Unlocked<Result> {
    for (const { key, variant, mixUp } of this.attempts(ksn, hint)) {
      const result = open(key);
      if (result === undefined) continue;
      const problem: Problem | null = mixUp ? { code: 'wrong-key', message: mixUp } : null;
      const allowed = variant === 'fixed' || (this.variant ?? variant) === variant;
      return allowed ? { result, variant, problem } : { result: undefined, variant: null, problem };
    }
    return { result: undefined, variant: null, problem: { code: 'wrong-key', message: this.#misfit(ksn, hint) } };
  }

  protected *attempts(ksn: Buffer, hint: KeyHint): Generator<Attempt> {
    const fixed = hint === 'fixed' || isSerialNumber(ksn) ? fixedKeys(this.key, this.ksn && toHex(this.ksn)) : [];
    for (const key of fixed) yield { key, variant: 'fixed' };
    const variant = this.variantFor(hint);
    yield { key: VARIANT_KEYS[variant](this.transactionKey(ksn)), variant };
  }

  protected variantFor(hint: KeyHint): 'data' | 'pin' {
    return this.variant ?? (hint === 'pin' ? 'pin' : 'data');
  }

  #misfit(ksn: Buffer, hint: KeyHint): string {
    // Only a frame has checks.
    const subject = hint === 'either' ? 'The cipher text is not' : 'The frame is intact by its checks, but it is not';
    const needed = isSerialNumber(ksn)
      ? 'The KSN field holds a serial number, so the reader has a fixed key. Give that as the initial key.'
      : "Unless its KSN was changed, it needs its own key: give the reader's BDK or initial key.";
    if (!this.given) return `${subject} encrypted under the test BDK with this KSN. ${needed}`;
    if (isSerialNumber(ksn)) return `The ${this.name} does not fit. ${needed}`;
    return `The ${this.name} does not fit KSN ${toHex(ksn)}: the tracks decrypt to garbage.`;
  }

  protected transactionKey(ksn: Buffer): Buffer {
    const reader = withCounter(ksn, 0).toString('latin1');
    let registers = this.#readers.get(reader);
    if (!registers) {
      if (this.#readers.size >= MOST_READERS) this.#readers.clear();
      registers = new KeyRegisters(ipekFor(this.key, ksn), ksn);
      this.#readers.set(reader, registers);
    }
    return registers.keyAt(counterOf(ksn));
  }
}
