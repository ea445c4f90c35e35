// The files that hold one table of options: a reader's profile, and a gateway's options.
import { option } from '../../../protocol/options.ts';
import { GATEWAY_OPTIONS, type GatewayOptions } from '../../gateway/options.ts';
import { PORTABLE_OPTIONS, type ReaderOptions } from '../../reader/options.ts';
import { parseSource } from './document.ts';
import { checkSettings, formatVersion } from './values.ts';

export const PROFILE_VERSION = 1;
export const PROFILE_LIMIT_BYTES = 64 * 1024;
export const PROFILE = { version: formatVersion(PROFILE_VERSION), about: option.text(0, 4096), ...PORTABLE_OPTIONS };
export const GATEWAY_LIMIT_BYTES = 128 * 1024;
export const GATEWAY_FILE = { version: formatVersion(1), ...GATEWAY_OPTIONS };

/** Whether the settings suit the interface and the firmware is judged later, since options beside it may change those. */
export function parseProfile(name: string, text: string): ReaderOptions {
  const source = parseSource(name, text, 'BAD_OPTION');
  const { version: _version, about: _about, ...options } = source.read(option.fields(PROFILE), 'The profile');
  source.check(['set'], () => checkSettings(options.set));
  return options;
}

export function parseGatewayFile(name: string, text: string): GatewayOptions {
  const source = parseSource(name, text, 'BAD_OPTION');
  const { version: _version, ...options } = source.read(option.fields(GATEWAY_FILE), "The gateway's options");
  return options;
}
