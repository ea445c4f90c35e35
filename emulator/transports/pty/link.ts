import { lstatSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { SecureMagError } from '../../../protocol/errors.ts';
import { systemCause } from '../../reader/files.ts';
import { lock } from '../../reader/lock.ts';

/** A stable name for a terminal whose own number changes. */
export class PtyLink {
  readonly #path: string;
  readonly #unlock: () => void;

  constructor(path: string) {
    this.#path = path;
    try {
      this.#unlock = lock(path);
    } catch (error) {
      if (error instanceof SecureMagError) throw error;
      throw new SecureMagError(
        'BAD_OPTION',
        `Cannot make the port ${path}: ${systemCause(error)}`,
        'Choose a path in a folder that you can write to.',
      );
    }
    // Only the link of an emulator that was killed may be replaced, never a file of the user's.
    const found = lstatSync(path, { throwIfNoEntry: false });
    if (found && !(found.isSymbolicLink() && /^\/dev\/(pts\/|ttys)\d+$/.test(readlinkSync(path)))) {
      this.#unlock();
      throw new SecureMagError('IN_USE', `${path} already exists`, 'Choose another path for the port.');
    }
  }

  pointAt(target: string | undefined): void {
    rmSync(this.#path, { force: true });
    if (target) symlinkSync(target, this.#path);
  }

  release(): void {
    this.pointAt(undefined);
    this.#unlock();
  }
}
