import { catchUpOnFiles, type FileEvent } from './file-events.ts';
import type { NativePty } from './native.ts';

/** What is known of one client of a terminal, from its open to its close: whether it has locked it, and what it has read. */
export class Visit {
  /** Undefined until `findLock` has looked. */
  locked: boolean | undefined;
  readonly #pty: NativePty;
  readonly #watched: boolean;
  /** Opens less closes, since the lock was found. Below zero, it was the lock's holder that closed. */
  #callers = 0;
  #over = false;
  #written = false;
  /** Bytes written since the client last read anything. Without a watch nothing is known, and it stays 0. */
  #untouched = 0;

  constructor(pty: NativePty, watched: boolean) {
    this.#pty = pty;
    this.#watched = watched;
  }

  /** Looks once. Without a watch the terminal counts as unlocked, since a quick reopening could not be seen. */
  findLock(): boolean {
    if (this.locked === undefined) catchUpOnFiles();
    this.locked ??= this.#watched && this.#pty.isLocked();
    return this.locked;
  }

  /** Whether the holder of the lock has closed the terminal. The master does not show that if another has it by now. */
  get over(): boolean {
    if (this.locked) catchUpOnFiles();
    return this.#over;
  }

  onEvent(event: FileEvent): void {
    if (event === 'read') this.#untouched = 0;
    else if (this.locked) this.#callers += event === 'open' ? 1 : -1;
    this.#over ||= this.#callers < 0;
  }

  /** Counts what `write` takes. Nothing is written once the visit is over, since the next client would get it. */
  record(write: () => number): number {
    catchUpOnFiles();
    const count = this.#over ? 0 : write();
    this.#written = true;
    if (this.#watched) this.#untouched += count;
    return count;
  }

  /** After a flush: how many of the last bytes were certainly unread. With `flowing`, a few may have followed it. */
  unreadAtFlush(flowing: boolean): number {
    const left = this.#untouched > 0 ? this.#pty.unread() : undefined;
    catchUpOnFiles();
    const count = left === 0 || (flowing && left !== undefined && left < this.#untouched) ? this.#untouched : 0;
    this.#untouched -= count;
    return count;
  }

  /** How many of the last bytes are certainly unread. It can be asked after the close too. */
  unread(): number {
    // The terminal's own count stops at 4 KiB, and a claim or the next client's flush can hide it.
    const left = this.#written ? this.#pty.unread() : 0;
    catchUpOnFiles();
    return Math.max(left ?? 0, this.#untouched);
  }
}
