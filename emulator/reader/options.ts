import type { Head } from '../../protocol/card/head.ts';
import type { Firmware } from '../../protocol/commands/identity.ts';
import { isRecord } from '../../protocol/input.ts';
import type { InterfaceName } from '../../protocol/interfaces.ts';
import type { CipherName } from '../../protocol/security/ciphers.ts';
import { KEY_LIFETIME } from '../../protocol/security/ksn.ts';
import type { Assignments } from '../../protocol/settings/assignments.ts';
import { parseOptions } from './option-schema.ts';
import { CHOICES } from './option-table.ts';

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

type Defaulted = 'firmware' | 'keyLifetime' | 'requireMac' | 'seed' | 'clock' | 'pacing';
export type ResolvedOptions = ReaderOptions & { [Name in Defaulted]: NonNullable<ReaderOptions[Name]> };

/** Most readers have only a few choices, spelled exactly. For those the schema has nothing to do, and is not loaded. */
function plainOptions(given: unknown): ReaderOptions | undefined {
  if (!isRecord(given)) return undefined;
  const options: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined || (name === 'set' && isRecord(value) && Object.keys(value).length === 0)) continue;
    const choices: readonly unknown[] = Object.hasOwn(CHOICES, name) ? CHOICES[name as keyof typeof CHOICES] : [];
    options[name] = choices.find((choice) => choice === value || String(choice) === value);
    if (options[name] === undefined) return undefined;
  }
  return options;
}

export function checkOptions(given: unknown): ReaderOptions {
  return plainOptions(given) ?? parseOptions(given);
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
  // The check drops keys that are undefined.
  return Object.assign(defaults, checkOptions(given));
}
