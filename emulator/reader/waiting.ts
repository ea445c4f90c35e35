import { misuse, SecureMagError } from '../../protocol/errors.ts';
import { checkKnownOptions, checkOptions, checkValue } from '../../protocol/options.ts';
import { TIMEOUT_MS, USUAL_TIMEOUT_MS, WAIT_OPTIONS } from '../../protocol/wait-options.ts';
import { checkExpected, wasSent, whyNotSent } from '../journal/expected.ts';
import type { Parts } from './parts.ts';
import { describeState, isIn, STATE } from './states.ts';
import type { UntilState } from './types.ts';

export function closedError(): SecureMagError {
  return new SecureMagError('READER_CLOSED', 'The reader is closed', 'Create another.');
}

export function timeoutOf(caller: string, options: unknown): number | undefined {
  if (options === null) misuse('The options cannot be null', 'Write { timeoutMs: 5000 }.');
  return checkKnownOptions({ timeoutMs: TIMEOUT_MS }, options, caller).timeoutMs;
}

/** One call's waiting, in real time. Its caller can give it up, and a reset or a close overtakes it. */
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

  /**
   * Gives false if the time ran out, which counts from the start of the whole wait. If the test runner gives up first,
   * the traffic shows what `why` says.
   */
  async until(condition: () => boolean, timeoutMs: number | undefined, why?: () => string): Promise<boolean> {
    const { line, wallClock, journal } = this.#parts;
    const left = timeoutMs && Math.max(timeoutMs - (wallClock.now() - this.#start), 0);
    if (why) journal.waits.add(why);
    const isOver = (): boolean => this.#error() !== undefined || condition();
    const met = await line.waiters.until(isOver, wallClock, { timeoutMs: left, signal: this.#signal });
    if (why && line.closed) {
      const cause = `The reader was closed during a wait. ${why().trim()}`;
      throw new SecureMagError('READER_CLOSED', cause, 'If the test has ended, it may lack an await.');
    }
    if (why) journal.waits.delete(why);
    this.check();
    return met;
  }

  /** Until a host is announced. */
  async forHost(timeoutMs: number | undefined): Promise<void> {
    const { line, journal } = this.#parts;
    journal.hadHost = true;
    if (!(await this.until(() => line.hosts > 0, timeoutMs)))
      throw new SecureMagError('TIMEOUT', `No host connected within ${timeoutMs} ms`, this.#fix);
  }

  async forState(state: UntilState, timeoutMs: number | undefined): Promise<void> {
    const parts = this.#parts;
    // Once the reader is closed, its state no longer shows what was missing.
    let seen = '';
    const isThere = (): boolean => {
      seen = describeState(parts);
      return isIn(parts, state);
    };
    if (await this.until(isThere, timeoutMs, () => `The reader did not reach the state ${state}. ${seen}`)) return;
    const reason = `The reader did not reach the state ${state} within ${timeoutMs} ms. ${seen}`;
    throw new SecureMagError('TIMEOUT', reason, this.#fix);
  }

  get #fix(): string {
    const { plugged, hosts } = this.#parts.line;
    if (!plugged) return 'The reader is unplugged, so plug it in.';
    if (hosts === 0) return 'Check that the POS is running, and that it opens the port of this reader.';
    return "The reader's traffic shows what the POS has done.";
  }

  #error(): SecureMagError | undefined {
    const { line } = this.#parts;
    if (line.closed) return closedError();
    if (this.#signal?.aborted) return new SecureMagError('DISCONNECTED', 'The caller gave up waiting', 'Try again.');
    if (line.resets === this.#resets) return undefined;
    const fix = 'Wait for the answer before you reset, or give each test a reader of its own.';
    return new SecureMagError('REFUSED', 'The reader was reset during the wait, so the call was given up', fix);
  }
}

/** Lets the transports catch up first, since a host that has just left must not count. */
async function startWait(parts: Parts, signal?: AbortSignal): Promise<Wait> {
  const wait = new Wait(parts, signal);
  await parts.line.afterAdmitting(() => undefined);
  return wait;
}

export async function waitForHost(parts: Parts, options: unknown): Promise<void> {
  const timeoutMs = timeoutOf('reader.hostConnected', options);
  await (await startWait(parts)).forHost(timeoutMs);
}

export async function waitForState(parts: Parts, given: unknown, options: unknown): Promise<void> {
  const state = checkValue(STATE, given, 'The state');
  const { timeoutMs = USUAL_TIMEOUT_MS, signal } = checkOptions(WAIT_OPTIONS, options, 'The options of reader.until');
  await (await startWait(parts, signal)).forState(state, timeoutMs);
}

export async function waitForCommands(parts: Parts, given: unknown, options: unknown): Promise<void> {
  const expected = checkExpected(given);
  const { timeoutMs = USUAL_TIMEOUT_MS, signal } = checkOptions(WAIT_OPTIONS, options, 'The options of expectSent');
  const wait = await startWait(parts, signal);
  const isSent = (): boolean => wasSent(parts.journal, expected);
  const why = (): string => whyNotSent(parts.journal, expected) ?? '';
  if (!isSent() && !(await wait.until(isSent, timeoutMs, why))) throw new SecureMagError('NOT_SENT', why(), '');
}
