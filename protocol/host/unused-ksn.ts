import { ACK, toHex } from '../bytes.ts';
import { COUNTER_BITS, counterOf, KSN_BYTES, withCounter } from '../security/ksn.ts';
import { NAMED_COMMANDS } from './commands.ts';
import { ask, type Dialogue } from './dialogues.ts';
import { isSerialNumber } from './keys.ts';

const DEVICE_BITS = 19;
/** The step is odd, so that every device number is used before one repeats, and large, to miss KSNs that users count up. */
const DEVICE_STEP = 0x1001;

/** The KSN to inject in place of this one: itself while none of its keys is used, and else that of another device. */
export function unusedKsn(ksn: Buffer, used: boolean): string {
  const next = withCounter(ksn, 0);
  const tail = next.readUIntBE(5, 5) + (used ? DEVICE_STEP * 2 ** COUNTER_BITS : 0);
  next.writeUIntBE(tail % 2 ** (DEVICE_BITS + COUNTER_BITS), 5, 5);
  return toHex(next);
}

/** Asks a reader for its KSN, and gives `unusedKsn` of it. A reader with no keys or a fixed key shows no KSN, and then this gives none. */
export function* askUnusedKsn(): Dialogue<string | undefined> {
  const reply = yield NAMED_COMMANDS.ksn;
  const ksn = reply.subarray(4, -2);
  if (reply[0] !== ACK || ksn.length !== KSN_BYTES || isSerialNumber(ksn)) return undefined;
  // At level 0 the reader shows its last key, and not the next.
  const used = counterOf(ksn) > 1 || (yield* ask(NAMED_COMMANDS.level, 'give its level')).toString('latin1', 2) === '0';
  return unusedKsn(ksn, used);
}
