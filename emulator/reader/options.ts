import { HEADS } from '../../protocol/card/head.ts';
import { DEFAULT_FIRMWARE, FIRMWARES } from '../../protocol/firmware-versions.ts';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { checkOptions as checkTable, type OptionsOf, option } from '../../protocol/options.ts';
import { CIPHERS, KEY_BYTES } from '../../protocol/security/ciphers.ts';
import { KEY_LIFETIME, KSN_BYTES, MOST_KEYS } from '../../protocol/security/ksn.ts';
import { TEST_BDK, TEST_KSN } from '../../protocol/security/test-keys.ts';
import { ASSIGNMENTS } from '../../protocol/settings/option.ts';

/** Those that name no local file, and so may come in a request or a scenario. */
export const PORTABLE_OPTIONS = {
  /** Default `rs232`. */
  interface: option.word(INTERFACES, 'the wire: rs232 (default), usb-hid, usb-hid-magtek, usb-keyboard or ps2'),
  /** 0 to 4. The reader starts as if it had been brought there. Default 1. */
  level: option.whole(0, 4, 'the security level to start at, 0 to 4 (default 1)'),
  /** 32 hex digits. Default: the vendor's public test key, `0123456789ABCDEFFEDCBA9876543210`. */
  bdk: option.hex(KEY_BYTES, `the base derivation key (default: the test key ${TEST_BDK})`),
  /** 32 hex digits: the key to load, in place of one derived from `bdk`. */
  ipek: option.hex(KEY_BYTES, 'the key to load, in place of one derived from the BDK'),
  /** 20 hex digits: the KSN that the next swipe uses. Default `62994901190000000001`. */
  ksn: option.hex(KSN_BYTES, `the KSN of the next swipe (default ${TEST_KSN})`),
  /** Default `tdes`. */
  cipher: option.word(CIPHERS, 'tdes (default) or aes'),
  /** Default `original`. */
  format: option.word(['original', 'enhanced'], 'secure output: original (default) or enhanced'),
  /** Settings by name, or by function ID with hex data. `formula` sets up data editing. */
  set: ASSIGNMENTS,
  /** 8 to 10 characters. */
  serial: option.text(8, 10, 'the serial number, 8 to 10 characters'),
  /** Default: the oldest. */
  firmware: option.word(FIRMWARES, FIRMWARES.join(' or ').replace(DEFAULT_FIRMWARE, '$& (default)')),
  /** A `dual` head cannot read track 3. Default `triple`. */
  head: option.word(HEADS, 'triple (default), or dual for a head that cannot read track 3'),
  /** Sets bit 4 of field 8 in enhanced frames under AES, which ID TECH's SDK needs. Default false. */
  aesFlag: option.flag("mark enhanced frames under AES, as ID TECH's SDK needs"),
  /** Keys in one injection, up to 1,048,575. Default 1,000,000. */
  keyLifetime: option.whole(1, MOST_KEYS, `keys in one injection (default ${KEY_LIFETIME})`),
  /** Whether setting commands at level 4 must end in a MAC. Default false. */
  requireMac: option.flag('setting commands at level 4 must end in a MAC'),
  /** Makes challenges and faults repeatable. Default: the variable `SECUREMAG_SEED`, or else random. */
  seed: option.whole(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER, 'makes every random choice repeatable'),
  /** A `manual` clock moves only when it is advanced. Default `real`. */
  clock: option.word(['real', 'manual'], 'real (default), or manual to move time on request'),
  /** `real` follows the baud rate, the key delay and the polling interval. Default `instant`. */
  pacing: option.word(['real', 'instant'], 'real or instant output'),
  /** In a fixture, a client or `securemag exec`, the reader's warnings fail the test. Default false. */
  strict: option.flag('warnings, such as a fault that never fired, are failures'),
  /** A random KSN and serial number that no other reader gets, and that a reset does not rewind. Default false. */
  unique: option.flag('a KSN and a serial number that no other reader gets'),
};

export const READER_OPTIONS = {
  ...PORTABLE_OPTIONS,
  /** A file for the non-volatile memory. Once it exists, it wins over the options that describe that memory. */
  state: option.text(1, 4096, 'a file that keeps the non-volatile memory'),
  /** A YAML or JSON file of reader options. Options beside it win. */
  profile: option.text(1, 4096, 'a YAML or JSON file of reader options; those given beside it win'),
};

export interface ReaderOptions extends OptionsOf<typeof READER_OPTIONS> {}

type Defaulted = 'firmware' | 'keyLifetime' | 'requireMac' | 'seed' | 'clock' | 'pacing';
export type ResolvedOptions = ReaderOptions & { [Name in Defaulted]: NonNullable<ReaderOptions[Name]> };

export function checkOptions(given: unknown): ReaderOptions {
  return checkTable(READER_OPTIONS, given, 'The set of reader options');
}

export function resolveOptions(given: unknown): ResolvedOptions {
  const seed = Math.floor(Math.random() * 2 ** 31);
  const defaults = {
    firmware: DEFAULT_FIRMWARE,
    keyLifetime: KEY_LIFETIME,
    requireMac: false,
    seed,
    clock: 'real',
    pacing: 'instant',
  } as const;
  // The check drops keys that are undefined.
  return Object.assign(defaults, checkOptions(given));
}
