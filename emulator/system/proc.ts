import { readFileSync } from 'node:fs';
import { attempt } from '../../protocol/attempt.ts';

/** Empty where a sandbox hides the file, and off Linux: Wine shows Linux's /proc, whose process IDs are not its own. */
export const readProc = (path: string): string =>
  (process.platform === 'linux' && attempt(() => readFileSync(`/proc/${path}`, 'utf8'))) || '';
