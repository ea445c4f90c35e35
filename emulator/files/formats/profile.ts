import * as z from 'zod';
import { at } from '../../../protocol/input.ts';
import { fields, formatVersion, parseWith, shapeOf } from '../../../protocol/schema.ts';
import { parseAssignments } from '../../../protocol/settings/assignments.ts';
import { PORTABLE_OPTIONS, type ReaderOptions } from '../../reader/options.ts';
import { parseSource } from './document.ts';

export const PROFILE_VERSION = 1;
export const PROFILE_LIMIT_BYTES = 64 * 1024;

export const profileShape = {
  version: formatVersion(PROFILE_VERSION),
  about: z.string().max(4096).optional(),
  ...shapeOf(PORTABLE_OPTIONS),
};

/** Whether the settings suit the interface and the firmware is judged later, since options beside it may change those. */
export function parseProfile(name: string, text: string): ReaderOptions {
  const source = parseSource(name, text, 'BAD_OPTION');
  return source.check(() => {
    const profile = parseWith(fields(profileShape), source.value, 'BAD_OPTION', 'The profile');
    const { version: _version, about: _about, ...options } = profile;
    for (const [key, value] of Object.entries(options.set ?? {}))
      at(['set', key], () => parseAssignments({ [key]: value }));
    return options;
  });
}
