import { SecureMagError } from '../../protocol/errors.ts';
import { warnOfUnknownOptions } from '../../protocol/warnings.ts';
import type { Parts } from './parts.ts';

/** The most that one timer can be set for. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export function closedError(): SecureMagError {
  return new SecureMagError('READER_CLOSED', 'The reader is closed', 'Create another.');
}

/** A slip here would otherwise make a wait endless. */
export function timeoutOf(caller: string, options: { timeoutMs?: number | undefined } = {}): number | undefined {
  if (typeof options !== 'object' || options === null)
    throw new SecureMagError('BAD_OPTION', `The options cannot be ${options}`, 'Write { timeoutMs: 5000 }.');
  warnOfUnknownOptions(caller, options, { timeoutMs: 1 });
  const { timeoutMs } = options;
  if (timeoutMs !== undefined && !(timeoutMs >= 0))
    throw new SecureMagError('BAD_OPTION', `timeoutMs cannot be ${timeoutMs}`, 'Give 0 or more milliseconds.');
  return timeoutMs === undefined ? undefined : Math.min(timeoutMs, LONGEST_TIMEOUT_MS);
}

/** One call's waiting. Its caller can give it up, and a reset or a close overtakes it. */
export class Wait {
  readonly #parts: Parts;
  readonly #signal: AbortSignal | undefined;
  readonly #resets: number;
  readonly #start: number;

  constructor(parts: Parts, signal?: AbortSignal) {
    this.#parts = parts;
    this.#signal = signal;
    this.#resets = parts.line.resets;
    this.#start = parts.wallClock.now();
  }

  /** Throws if the work is no longer wanted. Call it in the same turn as the work. */
  check(): void {
    const error = this.#error();
    if (error) throw error;
  }

  /** Until a host is announced. The timeout counts from the start of the whole wait. */
  async forHost(timeoutMs: number | undefined): Promise<void> {
    const { line, wallClock } = this.#parts;
    const left = (timeoutMs ?? 0) - (wallClock.now() - this.#start);
    const undo: (() => void)[] = [];
    const came = await new Promise<boolean>((resolve) => {
      const giveUp = (): void => resolve(false);
      if (timeoutMs !== undefined) undo.push(wallClock.after(Math.max(left, 0), giveUp, true).cancel);
      this.#signal?.addEventListener('abort', giveUp);
      undo.push(() => this.#signal?.removeEventListener('abort', giveUp));
      const over = (): boolean => line.hosts > 0 || this.#error() !== undefined;
      undo.push(line.when(over, () => resolve(true)));
    });
    for (const step of undo) step();
    this.check();
    const fix = line.plugged
      ? 'Check that the POS is running, and that it opens the port of this reader.'
      : 'The reader is unplugged, so plug it in.';
    if (!came) throw new SecureMagError('TIMEOUT', `No host connected within ${timeoutMs} ms`, fix);
  }

  #error(): SecureMagError | undefined {
    const { line } = this.#parts;
    if (line.closed) return closedError();
    if (this.#signal?.aborted) return new SecureMagError('DISCONNECTED', 'The caller gave up waiting', 'Try again.');
    if (line.resets === this.#resets) return undefined;
    const fix = 'Wait for the answer before you reset, or give each test a reader of its own.';
    return new SecureMagError('REFUSED', 'The reader was reset during the wait, so no card was swiped', fix);
  }
}
