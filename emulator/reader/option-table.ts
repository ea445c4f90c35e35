import { HEADS } from '../../protocol/card/head.ts';
import { FIRMWARES } from '../../protocol/commands/identity.ts';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { CIPHERS } from '../../protocol/security/ciphers.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';

/** The options that have only a few values. */
export const CHOICES = {
  interface: INTERFACES,
  level: [0, 1, 2, 3, 4],
  cipher: CIPHERS,
  format: ['original', 'enhanced'],
  firmware: FIRMWARES,
  head: HEADS,
  clock: ['real', 'manual'],
  pacing: ['real', 'instant'],
} as const;

/** For the flags, the API and the schema of scenarios. */
export const OPTION_HELP = {
  interface: 'the wire: rs232 (default), usb-hid, usb-hid-magtek, usb-keyboard or ps2',
  level: 'the security level to start at, 0 to 4 (default 1)',
  bdk: `the base derivation key (default: the test key ${TEST_BDK})`,
  ipek: 'the key to load, in place of one derived from the BDK',
  ksn: 'the KSN of the next swipe (default 62994901190000000001)',
  cipher: 'tdes (default) or aes',
  format: 'secure output: original (default) or enhanced',
  set: 'a setting by name or by function ID with hex data, or a data editing formula',
  serial: 'the serial number, 8 to 10 characters',
  firmware: '3.19 (default) or 5.28',
  head: 'triple (default), or dual for a head that cannot read track 3',
  aesFlag: "mark enhanced frames under AES, as ID TECH's SDK needs",
  keyLifetime: 'keys in one injection (default 1000000)',
  requireMac: 'setting commands at level 4 must end in a MAC',
  seed: 'makes every random choice repeatable',
  clock: 'real (default), or manual to move time on request',
  pacing: 'real or instant output',
  state: 'a file that keeps the non-volatile memory',
};
