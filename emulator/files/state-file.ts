import { existsSync, lstatSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { reasonOf, SecureMagError } from '../../protocol/errors.ts';
import type { Memory, Storage } from '../firmware/memory.ts';
import { patiently, systemCause, systemCode } from '../system/disk.ts';
import { createDurably, renameDurably } from '../system/durable.ts';
import { FileLock } from '../system/lock.ts';
import { parseState, serializeState } from './formats/state.ts';
import { readText } from './read.ts';

const STATE_LIMIT_BYTES = 64 * 1024;

/** Both the lock and the rename must reach the file that a symbolic link names, even before that file exists. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw error;
  }
  const folder = realpathSync(dirname(path));
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? realPath(resolve(folder, readlinkSync(path))) : join(folder, basename(path));
}

/** The non-volatile memory on disk, held by one reader at a time. */
class StateFile implements Storage {
  readonly #name: string;
  readonly #path: string;
  readonly #lock: FileLock;

  constructor(name: string) {
    this.#name = name;
    try {
      this.#path = realPath(resolve(name));
      this.#lock = new FileLock(this.#path);
    } catch (error) {
      throw error instanceof SecureMagError ? error : this.#unwritable(error);
    }
  }

  readonly release = (): void => this.#lock.release();

  load(): Memory | undefined {
    if (!existsSync(this.#path)) return undefined;
    try {
      return parseState(readText(this.#path, STATE_LIMIT_BYTES));
    } catch (error) {
      const fix = 'It was left as it is. Restore a copy, or name a new file to start again.';
      throw new SecureMagError('STATE_DAMAGED', `The state file ${this.#name} cannot be used: ${reasonOf(error)}`, fix);
    }
  }

  /** Returns once the disk has it. A crash at any point leaves the old file or the new one. */
  save(memory: Memory): void {
    const draft = `${this.#path}.saving`;
    try {
      this.#checkLock();
      patiently(() => rmSync(draft, { force: true }));
      createDurably(draft, serializeState(memory));
      patiently(() => {
        this.#checkLock();
        renameDurably(draft, this.#path);
      });
      // Whoever takes the lock after this reads the new counter, so no KSN can leave twice.
      this.#checkLock();
    } catch (error) {
      throw error instanceof SecureMagError ? error : this.#unwritable(error);
    }
  }

  #checkLock(): void {
    if (this.#lock.held) return;
    throw new SecureMagError(
      'STATE_UNWRITABLE',
      `Cannot write the state file ${this.#name}: its lock was removed, or taken by another emulator`,
      'Start this emulator again, so that it reads the file afresh.',
    );
  }

  #unwritable(error: unknown): SecureMagError {
    const cause = `Cannot write the state file ${this.#name}: ${systemCause(error)}`;
    return new SecureMagError('STATE_UNWRITABLE', cause, 'Check that its folder exists, is writable and has room.');
  }
}

export function openStateFile(name: string): Storage {
  return new StateFile(name);
}
