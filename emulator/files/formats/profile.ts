import { option } from '../../../protocol/options.ts';
import { PORTABLE_OPTIONS, type ReaderOptions } from '../../reader/options.ts';
import { parseSource } from './document.ts';
import { checkSettings, formatVersion } from './values.ts';

export const PROFILE_VERSION = 1;
export const PROFILE_LIMIT_BYTES = 64 * 1024;
export const PROFILE = { version: formatVersion(PROFILE_VERSION), about: option.text(0, 4096), ...PORTABLE_OPTIONS };

/** Whether the settings suit the interface and the firmware is judged later, since options beside it may change those. */
export function parseProfile(name: string, text: string): ReaderOptions {
  const source = parseSource(name, text, 'BAD_OPTION');
  const { version: _version, about: _about, ...options } = source.read(option.fields(PROFILE), 'The profile');
  source.check(['set'], () => checkSettings(options.set));
  return options;
}
