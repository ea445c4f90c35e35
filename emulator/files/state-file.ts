import { existsSync, lstatSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { attempt } from '../../protocol/attempt.ts';
import { reasonOf, SecureMagError } from '../../protocol/errors.ts';
import type { Memory, Storage } from '../firmware/memory.ts';
import { patiently, systemCause } from '../system/disk.ts';
import { createDurably, renameDurably } from '../system/durable.ts';
import { FileLock } from '../system/lock.ts';
import { parseState, serializeState } from './formats/state.ts';
import { readText } from './read.ts';

const STATE_LIMIT_BYTES = 64 * 1024;

/** Both the lock and the rename must reach the file that a symbolic link names, even before that file exists. */
function realPath(path: string): string {
  const real = attempt(() => realpathSync(path), ['ENOENT']);
  if (real) return real;
  const folder = realpathSync(dirname(path));
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? realPath(resolve(folder, readlinkSync(path))) : join(folder, basename(path));
}

/** The non-volatile memory on disk, held by one reader at a time. */
export function openStateFile(name: string): Storage {
  const unwritable = (cause: string, fix: string): SecureMagError =>
    new SecureMagError('STATE_UNWRITABLE', `Cannot write the state file ${name}: ${cause}`, fix);
  function writing<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      if (error instanceof SecureMagError) throw error;
      throw unwritable(systemCause(error), 'Check that its folder exists, is writable and has room.');
    }
  }
  const path = writing(() => realPath(resolve(name)));
  const lock = writing(() => new FileLock(path));

  function checkLock(): void {
    const fix = 'Start this emulator again, so that it reads the file afresh.';
    if (!lock.held) throw unwritable('its lock was removed, or taken by another emulator', fix);
  }

  function load(): Memory | undefined {
    if (!existsSync(path)) return undefined;
    try {
      return parseState(readText(path, STATE_LIMIT_BYTES));
    } catch (error) {
      const fix = 'It was left as it is. Restore a copy, or name a new file to start again.';
      throw new SecureMagError('STATE_DAMAGED', `The state file ${name} cannot be used: ${reasonOf(error)}`, fix);
    }
  }

  /** Returns once the disk has it. A crash at any point leaves the old file or the new one. */
  function save(memory: Memory): void {
    const draft = `${path}.saving`;
    checkLock();
    patiently(() => rmSync(draft, { force: true }));
    createDurably(draft, serializeState(memory));
    patiently(() => {
      checkLock();
      renameDurably(draft, path);
    });
    // Whoever takes the lock after this reads the new counter, so no KSN can leave twice.
    checkLock();
  }

  return { load, save: (memory) => writing(() => save(memory)), release: () => lock.release() };
}
