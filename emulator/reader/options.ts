import * as z from 'zod';
import { HEADS, type Head } from '../../protocol/card/head.ts';
import { FIRMWARES, type Firmware } from '../../protocol/commands/identity.ts';
import { INTERFACES, type InterfaceName } from '../../protocol/interfaces.ts';
import { fields, flag, hex, parseWith, whole, word } from '../../protocol/schema.ts';
import { CIPHERS, type CipherName, KEY_BYTES } from '../../protocol/security/ciphers.ts';
import { KEY_LIFETIME, KSN_BYTES, MOST_KEYS } from '../../protocol/security/ksn.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import type { Assignments } from '../../protocol/settings/assignments.ts';

export interface ReaderOptions {
  /** Default `rs232`. */
  interface?: InterfaceName | undefined;
  /** 0 to 4. The reader starts as if it had been brought there. Default 1. */
  level?: number | undefined;
  /** 32 hex digits. Default: the vendor's public test key, `0123456789ABCDEFFEDCBA9876543210`. */
  bdk?: string | undefined;
  /** 32 hex digits: the key to load, in place of one derived from `bdk`. */
  ipek?: string | undefined;
  /** 20 hex digits: the KSN that the next swipe uses. Default `62994901190000000001`. */
  ksn?: string | undefined;
  /** Default `tdes`. */
  cipher?: CipherName | undefined;
  /** Default `original`. */
  format?: 'original' | 'enhanced' | undefined;
  /** Settings by name, or by function ID with hex data. `formula` sets up data editing. */
  set?: Assignments | undefined;
  /** 8 to 10 characters. */
  serial?: string | undefined;
  /** Default `3.19`. */
  firmware?: Firmware | undefined;
  /** A `dual` head cannot read track 3. Default `triple`. */
  head?: Head | undefined;
  /** Sets bit 4 of field 8 in enhanced frames under AES, which ID TECH's SDK needs. Default false. */
  aesFlag?: boolean | undefined;
  /** Keys in one injection, up to 1,048,575. Default 1,000,000. */
  keyLifetime?: number | undefined;
  /** Whether setting commands at level 4 must end in a MAC. Default false. */
  requireMac?: boolean | undefined;
  /** Makes challenges and faults repeatable. Default: random. */
  seed?: number | undefined;
  /** A `manual` clock moves only when it is advanced. Default `real`. */
  clock?: 'real' | 'manual' | undefined;
  /** `real` follows the baud rate, the key delay and the polling interval. Default `instant`. */
  pacing?: 'real' | 'instant' | undefined;
  /** A file for the non-volatile memory. Once it exists, it wins over the options that describe that memory. */
  state?: string | undefined;
}

export const assignmentsSchema = z.record(z.string().max(64), z.union([z.string().max(1024), z.number(), z.boolean()]));

/** All but `state`, which names a local file and so is not for requests or scenarios. */
export const portableOptionShape = {
  interface: word(INTERFACES)
    .optional()
    .describe('the wire: rs232 (default), usb-hid, usb-hid-magtek, usb-keyboard or ps2'),
  level: whole(0, 4).optional().describe('the security level to start at, 0 to 4 (default 1)'),
  bdk: hex(KEY_BYTES).optional().describe(`the base derivation key (default: the test key ${TEST_BDK})`),
  ipek: hex(KEY_BYTES).optional().describe('the key to load, in place of one derived from the BDK'),
  ksn: hex(KSN_BYTES).optional().describe('the KSN of the next swipe (default 62994901190000000001)'),
  cipher: word(CIPHERS).optional().describe('tdes (default) or aes'),
  format: word(['original', 'enhanced']).optional().describe('secure output: original (default) or enhanced'),
  set: assignmentsSchema
    .optional()
    .describe('a setting by name or by function ID with hex data, or a data editing formula'),
  serial: z.string().min(8).max(10).optional().describe('the serial number, 8 to 10 characters'),
  firmware: word(FIRMWARES).optional().describe('3.19 (default) or 5.28'),
  head: word(HEADS).optional().describe('triple (default), or dual for a head that cannot read track 3'),
  aesFlag: flag().optional().describe("mark enhanced frames under AES, as ID TECH's SDK needs"),
  keyLifetime: whole(1, MOST_KEYS).optional().describe('keys in one injection (default 1000000)'),
  requireMac: flag().optional().describe('setting commands at level 4 must end in a MAC'),
  seed: whole(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER)
    .optional()
    .describe('makes every random choice repeatable'),
  clock: word(['real', 'manual']).optional().describe('real (default), or manual to move time on request'),
  pacing: word(['real', 'instant']).optional().describe('real or instant output'),
};

export const optionShape = {
  ...portableOptionShape,
  state: z.string().min(1).max(4096).optional().describe('a file that keeps the non-volatile memory'),
};

const optionsSchema = fields(optionShape) satisfies z.ZodType<ReaderOptions>;

type Defaulted = 'firmware' | 'keyLifetime' | 'requireMac' | 'seed' | 'clock' | 'pacing';
export type ResolvedOptions = ReaderOptions & { [Name in Defaulted]: NonNullable<ReaderOptions[Name]> };

export function checkOptions(given: unknown): ReaderOptions {
  return parseWith(optionsSchema, given, 'BAD_OPTION', 'The set of reader options');
}

export function resolveOptions(given: unknown): ResolvedOptions {
  const seed = Math.floor(Math.random() * 2 ** 31);
  const defaults = {
    firmware: '3.19',
    keyLifetime: KEY_LIFETIME,
    requireMac: false,
    seed,
    clock: 'real',
    pacing: 'instant',
  } as const;
  // The schema drops keys that are undefined.
  return Object.assign(defaults, checkOptions(given));
}
