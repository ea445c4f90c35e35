import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { SecureMagError } from '../../protocol/errors.ts';
import { systemCause } from '../system/disk.ts';

/** Writes a report, and the folder for it. */
export function writeResult(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    throw new SecureMagError('BAD_FILE', `Cannot write ${path}: ${systemCause(error)}`, 'Check the path.');
  }
}
