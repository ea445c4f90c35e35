import { KEY_OPTIONS } from '../host/options.ts';
import { INTERFACES } from '../interfaces.ts';
import { type OptionsOf, option } from '../options.ts';
import { LAYOUT_NAMES } from '../wire/layouts.ts';

/** What a host knows of its reader. The table has a file of its own, so that naming it does not load the parser. */
export const PARSE_OPTIONS = {
  ...KEY_OPTIONS,
  /** For cipher text that has no frame around it. For a fixed key, it is the KSN that the key was derived for. */
  ksn: option.text(0, 100, 'the KSN of cipher text that has no frame around it, in hex'),
  /** Decrypt with this variant alone. Without it, the frame's flags tell, or else it is `data`. */
  keyVariant: option.word(['data', 'pin'], 'decrypt with the data or the pin variant alone'),
  /** The wire that the bytes came from. Without it, the bytes themselves tell. */
  interface: option.word(INTERFACES, `${INTERFACES.join(', ')} (default: tell from the bytes)`),
  /** The host's keyboard layout. Default `us`. */
  layout: option.word(LAYOUT_NAMES, `the host's keyboard: ${LAYOUT_NAMES.join(', ')} (default us)`),
  /** For PS/2. Without it, the bytes themselves tell. */
  scanSet: option.word([1, 2, 3], 'for PS/2: 1, 2 or 3 (default: tell from the bytes)'),
  /** Whether the host has Caps Lock on. */
  capsLock: option.flag('the host has Caps Lock on'),
};

export type ParseOptions = OptionsOf<typeof PARSE_OPTIONS>;
export type WireOptions = Omit<ParseOptions, 'bdk' | 'ipek' | 'ksn' | 'keyVariant'>;
