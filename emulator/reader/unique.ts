import { fromHex, toHex } from '../../protocol/bytes.ts';
import { misuse } from '../../protocol/errors.ts';
import { counterAt, KSN_BYTES, withCounter } from '../../protocol/security/ksn.ts';
import type { Memory } from '../firmware/memory.ts';
import type { ResolvedOptions } from './options.ts';

/** Not from the seed, which readers may share. */
function randomBytes(count: number): Buffer {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(count)));
}

/** 51 bits are random. The first byte is no character, so the KSN is never taken for a fixed key's serial number. */
function randomKsn(): string {
  return toHex(withCounter(randomBytes(KSN_BYTES).fill(0xff, 0, 1), 1));
}

export function withUniqueIdentity(options: ResolvedOptions): ResolvedOptions {
  const own = (['ksn', 'serial'] as const).find((name) => options[name] !== undefined);
  if (own) misuse(`The option unique chooses the ${own} itself`, 'Leave one of them out.');
  const serial = [...randomBytes(10)].map((byte) => (byte % 36).toString(36).toUpperCase()).join('');
  return { ...options, ksn: randomKsn(), serial };
}

/** Where a unique reader goes on after a reset: from its counter, or from a new KSN if its keys are used up or replaced. */
export function ksnAfterReset({ ksn, keyLifetime }: ResolvedOptions, { keys, counter }: Memory): string {
  const hasOwnKeys = keys?.ksn.equals(withCounter(fromHex(ksn as string), 0));
  return keys && hasOwnKeys && counter <= counterAt(keyLifetime) ? toHex(withCounter(keys.ksn, counter)) : randomKsn();
}
