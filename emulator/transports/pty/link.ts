import { lstatSync, readlinkSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { attempt } from '../../../protocol/attempt.ts';
import { misuse, SecureMagError } from '../../../protocol/errors.ts';
import type { Cable } from '../../reader/cable.ts';
import { systemCause, systemFix } from '../../system/disk.ts';
import { FileLock } from '../../system/lock.ts';

function isPtyLink(path: string): boolean {
  return /^\/dev\/(pts\/|ttys)\d+$/.test(attempt(() => readlinkSync(path)) ?? '');
}

/** A stable name for a terminal whose own number changes. */
export class PtyLink {
  readonly #path: string;
  readonly #cable: Cable;
  readonly #lock: FileLock;

  constructor(path: string, cable: Cable) {
    this.#path = path;
    this.#cable = cable;
    try {
      this.#lock = new FileLock(path, { lazyHeartbeat: true });
    } catch (error) {
      if (error instanceof SecureMagError) throw error;
      const cause = `Cannot make the port ${path}: ${systemCause(error)}`;
      misuse(cause, 'Choose a path in a folder that you can write to.');
    }
    // Only the link of an emulator that was killed may be replaced, never a file of the user's.
    if (lstatSync(path, { throwIfNoEntry: false }) && !isPtyLink(path)) {
      this.#lock.release();
      throw new SecureMagError('IN_USE', `${path} already exists`, 'Choose another path for the port.');
    }
  }

  /** By renaming, so that a client never finds the name missing. */
  pointAt(target: string | undefined): void {
    const draft = `${this.#path}.next`;
    if (isPtyLink(draft)) rmSync(draft);
    if (target) {
      symlinkSync(target, draft);
      renameSync(draft, this.#path);
    } else rmSync(this.#path, { force: true });
  }

  /** Gives whether the work was done. A failure is an error of this reader alone, and does not end the process. */
  attempt(work: () => void): boolean {
    try {
      work();
      return true;
    } catch (error) {
      const fix = `${systemFix(error)} Then unplug the reader and plug it in.`;
      this.#cable.log(`The serial port ${this.#path} could not be made again: ${systemCause(error)}. ${fix}`, 'error');
      return false;
    }
  }

  release(): void {
    this.pointAt(undefined);
    this.#lock.release();
  }
}
