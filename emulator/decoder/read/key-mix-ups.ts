import { toHex } from '../../../protocol/bytes.ts';
import type { Problem } from '../../../protocol/parse/decoded.ts';
import { type KeyHint, KeyRing, type Unlocked, VARIANT_KEYS } from '../../../protocol/parse/key-ring.ts';
import { initialKey, transactionKey } from '../../../protocol/security/dukpt.ts';

interface Attempt {
  key: Buffer;
  variant: 'data' | 'pin';
  /** What the user got wrong, if this key fits. */
  mixUp: string | undefined;
}

/** Where the right key does not fit, tries those that people confuse with it, and names the one that does. */
export class GuessingKeyRing extends KeyRing {
  override unlock<Result>(ksn: Buffer, hint: KeyHint, open: (key: Buffer) => Result | undefined): Unlocked<Result> {
    const strict = super.unlock(ksn, hint, open);
    if (!strict.problem) return strict;
    for (const { key, variant, mixUp } of this.#attempts(ksn, hint)) {
      const result = open(key);
      if (result === undefined) continue;
      const problem: Problem | null = mixUp ? { code: 'wrong-key', message: mixUp } : null;
      const allowed = (this.variant ?? variant) === variant;
      return allowed ? { result, variant, problem } : { ...strict, problem };
    }
    return strict;
  }

  *#attempts(ksn: Buffer, hint: KeyHint): Generator<Attempt> {
    const variant = this.variantFor(hint);
    const other = variant === 'data' ? 'pin' : 'data';
    const mixUp = `The tracks are under the ${other} variant of the key, not the ${variant} variant.`;
    const key = VARIANT_KEYS[other](this.transactionKey(ksn));
    yield { key, variant: other, mixUp: hint === 'either' && !this.variant ? undefined : mixUp };
    if (!this.given) return;
    // The user may have given a key of the wrong kind.
    const own = 'ipek' in this.key ? this.key.ipek : this.key.bdk;
    const given = `The key given as the ${this.name} is`;
    const once = `It decrypts KSN ${toHex(ksn)} and no other.`;
    yield { key: own, variant, mixUp: `${given} this one swipe's ${variant} key. ${once}` };
    yield { key: VARIANT_KEYS[variant](own), variant, mixUp: `${given} this one swipe's transaction key. ${once}` };
    const [ipek, kind] =
      'bdk' in this.key
        ? [own, "this reader's initial key (IPEK). Give it as the IPEK."]
        : [initialKey(own, ksn), 'the base derivation key (BDK). Give it as the BDK.'];
    yield { key: VARIANT_KEYS[variant](transactionKey(ipek, ksn)), variant, mixUp: `${given} ${kind}` };
  }
}
