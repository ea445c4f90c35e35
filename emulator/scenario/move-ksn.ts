import { misuse, SecureMagError } from '../../protocol/errors.ts';
import { hostKey, ipekFor, type KeyOptions } from '../../protocol/host/keys.ts';
import { counterOf, isUsableCounter, withCounter } from '../../protocol/security/ksn.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';

/** Gives the next swipe this KSN. Nothing else of the reader's state changes, so the POS cannot notice. */
export function moveKsn(reader: Reader, ksn: Buffer, key: KeyOptions = partsOf(reader).options): void {
  const { firmware, dispatcher } = partsOf(reader);
  const [initial, counter] = [withCounter(ksn, 0), counterOf(ksn) || 1];
  if (reader.status().ksn === null)
    throw new SecureMagError('REFUSED', 'A reader with no keys has no KSN to move', 'Start it at level 2 or above.');
  if (!isUsableCounter(counter)) misuse("DUKPT skips this KSN's counter", 'Choose one with at most ten bits set.');
  dispatcher.run(() => firmware.controller.setKeys({ ipek: ipekFor(hostKey(key), initial), ksn: initial }, counter));
}
