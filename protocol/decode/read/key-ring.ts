import { toHex } from '../../bytes.ts';
import {
  fixedKeys,
  type HostKey,
  hexOfLength,
  hostKey,
  ipekFor,
  isSerialNumber,
  type KeyOptions,
} from '../../host/keys.ts';
import { dataKey, initialKey, KeyRegisters, pinKey, transactionKey } from '../../security/dukpt.ts';
import { counterOf, KSN_BYTES, withCounter } from '../../security/ksn.ts';
import type { DecodedSwipe, Problem } from '../decoded.ts';

export interface DecryptionOptions extends KeyOptions {
  /**
   * The KSN of cipher text that has no frame around it, in hex. For a reader with a fixed key, whose frames carry no
   * KSN, it is the one that its key was derived for.
   */
  ksn?: string | undefined;
  /** Decrypt with this variant alone. Without it, the frame's flags tell, or else it is `data`. */
  keyVariant?: 'data' | 'pin' | undefined;
}

/** What a frame says of its key. Bare cipher text says nothing, so `either` variant is as good as the other. */
export type KeyHint = 'data' | 'pin' | 'fixed' | 'either';

interface Attempt {
  key: Buffer;
  variant: DecodedSwipe['keyVariant'];
  /** What the user got wrong, if this key fits. */
  mixUp?: string;
}

export interface Unlocked<Result> {
  result: Result | undefined;
  variant: DecodedSwipe['keyVariant'];
  problem: Problem | null;
}

const VARIANT_KEYS = { data: dataKey, pin: pinKey };
const MOST_READERS = 256;

/** Gateways often drop the FF bytes that pad a KSN of 16 digits. */
export function parseKsn(given: string): Buffer {
  const padded = /^\s*[\da-f]{16}\s*$/i.test(given) ? `FFFF${given.trim()}` : given;
  return hexOfLength('KSN', padded, KSN_BYTES);
}

/** The host's key, and every key that follows from it. */
export class KeyRing {
  readonly ksn: Buffer | undefined;
  readonly #key: HostKey;
  readonly #given: boolean;
  readonly #variant: 'data' | 'pin' | undefined;
  /** A log holds many swipes of few readers, and a reader's next key is one step from its last. */
  readonly #readers = new Map<string, KeyRegisters>();

  constructor(options: DecryptionOptions) {
    this.#key = hostKey(options);
    this.#given = (options.bdk ?? options.ipek) !== undefined;
    this.#variant = options.keyVariant;
    this.ksn = options.ksn === undefined ? undefined : parseKsn(options.ksn);
  }

  /** Tries keys until `open` takes one. A key that fits by a mix-up is named, and with `repair` its result is kept. */
  unlock<Result>(
    ksn: Buffer,
    hint: KeyHint,
    repair: boolean,
    open: (key: Buffer) => Result | undefined,
  ): Unlocked<Result> {
    const wrongKey = (message: string): Problem => ({ code: 'wrong-key', message });
    for (const { key, variant, mixUp } of this.#attempts(ksn, hint)) {
      const result = open(key);
      if (result === undefined) continue;
      if (!mixUp) return { result, variant, problem: null };
      const kept = repair && (this.#variant ?? variant) === variant;
      return { result: kept ? result : undefined, variant: kept ? variant : null, problem: wrongKey(mixUp) };
    }
    return { result: undefined, variant: null, problem: wrongKey(this.#misfit(ksn, hint)) };
  }

  #misfit(ksn: Buffer, hint: KeyHint): string {
    // Only a frame has checks that show it to be intact.
    const subject = hint === 'either' ? 'The cipher text is not' : 'The frame is intact, but it is not';
    const needed = isSerialNumber(ksn)
      ? 'The KSN field holds a serial number, so the reader has a fixed key. Give that as the initial key.'
      : "It needs its own key: give the reader's BDK or initial key.";
    if (!this.#given) return `${subject} encrypted under the test BDK. ${needed}`;
    if (isSerialNumber(ksn)) return `The ${this.#name} does not fit. ${needed}`;
    return `The ${this.#name} does not fit KSN ${toHex(ksn)}: the tracks decrypt to garbage.`;
  }

  get #name(): string {
    return 'ipek' in this.#key ? 'initial key' : 'BDK';
  }

  #transactionKey(ksn: Buffer): Buffer {
    const reader = withCounter(ksn, 0).toString('latin1');
    let registers = this.#readers.get(reader);
    if (!registers) {
      if (this.#readers.size >= MOST_READERS) this.#readers.clear();
      registers = new KeyRegisters(ipekFor(this.#key, ksn), ksn);
      this.#readers.set(reader, registers);
    }
    return registers.keyAt(counterOf(ksn));
  }

  *#attempts(ksn: Buffer, hint: KeyHint): Generator<Attempt> {
    if (hint === 'fixed' || isSerialNumber(ksn)) {
      for (const key of fixedKeys(this.#key, this.ksn && toHex(this.ksn))) yield { key, variant: 'fixed' };
    }
    const transaction = this.#transactionKey(ksn);
    const variant = this.#variant ?? (hint === 'pin' ? 'pin' : 'data');
    yield { key: VARIANT_KEYS[variant](transaction), variant };
    const other = variant === 'data' ? 'pin' : 'data';
    const otherKey = { key: VARIANT_KEYS[other](transaction), variant: other } as const;
    if (hint === 'either' && !this.#variant) yield otherKey;
    else
      yield { ...otherKey, mixUp: `The tracks are under the ${other} variant of the key, not the ${variant} variant.` };
    if (this.#given) yield* this.#mixUps(ksn, variant);
  }

  /** The keys that fit where the user gave a key of the wrong kind. */
  *#mixUps(ksn: Buffer, variant: 'data' | 'pin'): Generator<Attempt> {
    const own = 'ipek' in this.#key ? this.#key.ipek : this.#key.bdk;
    const given = `The key given as the ${this.#name} is`;
    const once = `It decrypts KSN ${toHex(ksn)} and no other.`;
    yield { key: own, variant, mixUp: `${given} this one swipe's ${variant} key. ${once}` };
    yield { key: VARIANT_KEYS[variant](own), variant, mixUp: `${given} this one swipe's transaction key. ${once}` };
    const [ipek, mixUp] =
      'bdk' in this.#key
        ? [own, `${given} this reader's initial key (IPEK). Give it as the IPEK.`]
        : [initialKey(own, ksn), `${given} the base derivation key (BDK). Give it as the BDK.`];
    yield { key: VARIANT_KEYS[variant](transactionKey(ipek, ksn)), variant, mixUp };
  }
}
