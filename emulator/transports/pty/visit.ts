import type { FileEvent, FileWatch } from './file-events.ts';
import type { PtyCalls } from './native.ts';

/** What is known of one client of a terminal, from its open to its close: whether it has locked it, and what it has read. */
export class Visit {
  readonly #calls: PtyCalls;
  readonly #path: string;
  readonly #watch: FileWatch | undefined;
  #locked: boolean | undefined;
  /** Opens less closes, since the lock was found. Below zero, it was the lock's holder that closed. */
  #callers = 0;
  #over = false;
  #written = false;
  /** Bytes written since the client last read anything. Without a watch nothing is known, and it stays 0. */
  #untouched = 0;

  constructor(calls: PtyCalls, path: string, watch: FileWatch | undefined) {
    this.#calls = calls;
    this.#path = path;
    this.#watch = watch;
  }

  get locked(): boolean {
    return this.#locked === true;
  }

  /** Looks once. Without a watch the terminal counts as unlocked, since a quick reopening could not be seen. */
  findLock(): boolean {
    if (this.#locked === undefined) this.#watch?.catchUp();
    this.#locked ??= this.#watch !== undefined && this.#calls.isLocked(this.#path);
    return this.#locked;
  }

  /** Whether the holder of the lock has closed the terminal. The master does not show that if another has it by now. */
  get over(): boolean {
    if (this.#locked) this.#watch?.catchUp();
    return this.#over;
  }

  onEvent(event: FileEvent): void {
    if (event === 'read') this.#untouched = 0;
    else if (this.#locked) this.#callers += event === 'open' ? 1 : -1;
    this.#over ||= this.#callers < 0;
  }

  /** Counts what `write` takes. Nothing is written once the visit is over, since the next client would get it. */
  record(write: () => number): number {
    this.#watch?.catchUp();
    const count = this.#over ? 0 : write();
    this.#written = true;
    if (this.#watch) this.#untouched += count;
    return count;
  }

  /** After a flush: how many of the last bytes were certainly unread. With `flowing`, a few may have followed it. */
  unreadAtFlush(flowing: boolean): number {
    const left = this.#untouched > 0 ? this.#calls.unreadBy(this.#path) : undefined;
    this.#watch?.catchUp();
    const count = left === 0 || (flowing && left !== undefined && left < this.#untouched) ? this.#untouched : 0;
    this.#untouched -= count;
    return count;
  }

  /** How many of the last bytes are certainly unread. It can be asked after the close too. */
  unread(): number {
    // The terminal's own count stops at 4 KiB, and a claim or the next client's flush can hide it.
    const left = this.#written ? this.#calls.unreadBy(this.#path) : 0;
    this.#watch?.catchUp();
    return Math.max(left ?? 0, this.#untouched);
  }
}
