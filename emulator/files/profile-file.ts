import type { ReaderOptions } from '../reader/options.ts';
import { mergeOptions } from './formats/merge-options.ts';
import { PROFILE_LIMIT_BYTES, parseProfile } from './formats/profile.ts';
import { readText } from './read.ts';

export function loadProfile(path: string): ReaderOptions {
  return parseProfile(path, readText(path, PROFILE_LIMIT_BYTES));
}

/** The options, with the file that `profile` names read in under them. */
export function withProfile({ profile, ...options }: ReaderOptions): ReaderOptions {
  return profile === undefined ? options : mergeOptions(loadProfile(profile), options);
}
