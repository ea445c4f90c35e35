import { toHex } from '../bytes.ts';
import { asNumber, mistake, type Option, type OptionsOf, option, shown } from '../options.ts';
import { SESSION_ID_BYTES } from '../security/challenges.ts';
import { KEY_BYTES } from '../security/ciphers.ts';
import { KSN_BYTES } from '../security/ksn.ts';
import { hexOfLength } from './keys.ts';

/** Like `option.hex`, but wrong digits keep the code `BAD_HEX` that released versions gave them. */
function hex(name: string, bytes: number, help: string): Option<string> {
  const text = option.text(0, 1024);
  return option.custom(option.hex(bytes).json, (given) => toHex(hexOfLength(name, text.read(given), bytes)), help);
}

/** The command has two bytes for it. The reader itself keeps the limit between 120 and 3600. */
const MOST_SECONDS = 0xffff;

function readSeconds(given: unknown): number {
  const seconds = asNumber(given);
  if (typeof seconds === 'number' && seconds >= 0) return Math.min(Math.trunc(seconds), MOST_SECONDS);
  throw mistake(`cannot be ${shown(given)}`, 'Give a number of seconds from 120 to 3600, or 0 for no limit.');
}

/** The host's key. With neither, it is the manual's test BDK. */
export const KEY_OPTIONS = {
  /** The base derivation key, in hex. */
  bdk: hex('BDK', KEY_BYTES, "the base derivation key (default: the manual's test key)"),
  /** The key that was loaded into the reader: its initial key, or its fixed key. */
  ipek: hex('initial key', KEY_BYTES, 'the key that was loaded into the reader, in place of a BDK'),
};

export const INJECT_OPTIONS = {
  ...KEY_OPTIONS,
  /** 20 hex digits. Its counter is not sent: the first swipe uses counter 1. */
  ksn: hex('KSN', KSN_BYTES, 'the KSN to load'),
};

export const AUTHENTICATE_OPTIONS = {
  ...KEY_OPTIONS,
  /** For a reader with a fixed key from a BDK: the KSN that it was injected with. Default `62994901190000000001`. */
  ksn: hex('KSN', KSN_BYTES, 'the KSN that a reader with a fixed key was injected with'),
  /** 16 hex digits, which the reader encrypts into the swipe. */
  sessionId: hex('session ID', SESSION_ID_BYTES, 'the session ID, which the reader encrypts into the swipe'),
  /** How long the reader waits for the swipe: 120 to 3600, or 0 (the default) for no limit. */
  seconds: option.custom(
    { type: 'integer', minimum: 0, maximum: MOST_SECONDS },
    readSeconds,
    'how long the reader waits for the swipe: 120 to 3600 seconds, or 0 for no limit',
  ),
};

export const DEACTIVATE_OPTIONS = {
  /** Has the reader move on to its next key. */
  advanceKsn: option.flag('move on to the next key'),
};

export type InjectOptions = OptionsOf<typeof INJECT_OPTIONS>;
export type AuthenticateOptions = OptionsOf<typeof AUTHENTICATE_OPTIONS>;
export type DeactivateOptions = OptionsOf<typeof DEACTIVATE_OPTIONS>;
