import { toHex } from '../../../protocol/bytes.ts';
import { type Attempt, type KeyHint, KeyRing, VARIANT_KEYS } from '../../../protocol/parse/key-ring.ts';
import { initialKey, transactionKey } from '../../../protocol/security/dukpt.ts';

/** Where the right key does not fit, tries those that people confuse with it, and names the one that does. */
export class GuessingKeyRing extends KeyRing {
  protected override *attempts(ksn: Buffer, hint: KeyHint): Generator<Attempt> {
    yield* super.attempts(ksn, hint);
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
