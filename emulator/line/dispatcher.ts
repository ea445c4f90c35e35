import { reasonOf } from '../../protocol/errors.ts';

// Taken now, because a test runner's fake timers would swallow the error.
const { queueMicrotask = (task: () => void): unknown => Promise.resolve().then(task) } = globalThis;

function combined(errors: unknown[]): unknown {
  const messages = new Set(errors.map(reasonOf));
  return messages.size === 1 ? errors[0] : new AggregateError(errors, [...messages].join('\n'));
}

/**
 * Runs other people's code: hosts' callbacks and event listeners. It holds them back until the reader has finished
 * what it is doing, so each may use the reader, and it keeps their errors until all of them have had their turn.
 */
export class Dispatcher<Event> {
  readonly #listeners = new Set<(event: Event) => void>();
  readonly #calls: (() => void)[] = [];
  readonly #events: (Event | (() => Event))[] = [];
  readonly #errors: unknown[] = [];
  readonly #afterWork: () => void;
  readonly #record: ((event: Event) => void) | undefined;
  #entered = false;
  #working = false;
  #calling = false;
  #emitting = false;

  /** `afterWork` runs at the end of each action, before any callback. `record` gets an event at once, heard or not. */
  constructor(afterWork: () => void, record?: (event: Event) => void) {
    this.#record = record;
    this.#afterWork = afterWork;
  }

  get heard(): boolean {
    return this.#listeners.size > 0;
  }

  on(listener: (event: Event) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Given as a function, the event is put into words only after the hosts have their bytes, and is not recorded. */
  emit(event: Event | (() => Event)): void {
    if (typeof event !== 'function') this.#record?.(event);
    if (!this.heard) return;
    this.#events.push(event);
    if (!this.#working) this.runDetached(() => undefined);
  }

  /** Queues a callback, from inside an action. Callbacks run in order, ahead of the events. */
  call(callback: () => void): void {
    this.#calls.push(callback);
  }

  /** For a callback whose answer is needed at once. Gives undefined where it throws. */
  attempt<Result>(callback: () => Result): Result | undefined {
    try {
      return callback();
    } catch (error) {
      this.#errors.push(error);
      return undefined;
    }
  }

  /** Runs one action and then its callbacks. Their errors go to whoever called the reader from outside. */
  run<Result>(work: () => Result, detached = false): Result {
    return this.#working ? work() : this.span(() => this.#act(work), detached);
  }

  /** For a transport, whose own code must not be cut short: a callback's error is thrown as an uncaught one. */
  runDetached<Result>(work: () => Result): Result {
    return this.run(work, true);
  }

  /** Keeps the errors of several actions until the last is over. */
  span<Result>(work: () => Result, detached = false): Result {
    if (this.#entered) return work();
    this.#entered = true;
    let result: Result;
    try {
      result = work();
    } catch (error) {
      throw combined([error, ...this.#errors.splice(0)]);
    } finally {
      this.#entered = false;
    }
    if (this.#errors.length === 0) return result;
    const error = combined(this.#errors.splice(0));
    if (!detached) throw error;
    queueMicrotask(() => {
      throw error;
    });
    return result;
  }

  #act<Result>(work: () => Result): Result {
    this.#working = true;
    try {
      return work();
    } finally {
      this.attempt(this.#afterWork);
      this.#working = false;
      this.#dispatch();
    }
  }

  #dispatch(): void {
    if (this.#calling) return;
    this.#calling = true;
    // A callback may queue more, and the loop reaches those too.
    for (const callback of this.#calls) this.attempt(callback);
    this.#calls.length = 0;
    this.#calling = false;
    if (this.#emitting) return;
    this.#emitting = true;
    for (let next = this.#events.shift(); next; next = this.#events.shift()) {
      const event = typeof next === 'function' ? (next as () => Event)() : next;
      for (const listener of this.#listeners) this.attempt(() => listener(event));
    }
    this.#emitting = false;
  }
}
