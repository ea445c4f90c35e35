import { closeSync, existsSync, lstatSync, mkdirSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { attempt } from '../../protocol/attempt.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { systemCause, systemFix } from '../system/disk.ts';

function writeWhole(path: string, text: string): void {
  const file = openSync(path, 'w');
  try {
    writeFileSync(file, text);
  } catch (error) {
    // The start of a scenario or a report can pass for a whole one.
    if (lstatSync(path).isFile()) rmSync(path);
    throw error;
  } finally {
    closeSync(file);
  }
}

/** Node's own recursive mkdir never returns where a folder exists but takes no new names, as one that was removed. */
function makeFolder(folder: string): void {
  if (existsSync(folder) || dirname(folder) === folder) return;
  makeFolder(dirname(folder));
  // Another run may have just made it.
  attempt(() => mkdirSync(folder), ['EEXIST']);
}

/** Writes a report, and the folder for it. */
export function writeResult(path: string, text: string): void {
  try {
    makeFolder(dirname(path));
    writeWhole(path, text);
  } catch (error) {
    throw new SecureMagError('BAD_FILE', `Cannot write ${path}: ${systemCause(error)}`, systemFix(error));
  }
}
