export const LONGEST_ADVANCE_MS = 366 * 24 * 3600 * 1000;

export interface Timer {
  cancel(): void;
}

export interface Clock {
  /** Milliseconds from an arbitrary start. */
  now(): number;
  /** A timer keeps the process running only if `keepAlive` asks for that. */
  after(ms: number, callback: () => void, keepAlive?: boolean): Timer;
}

/** Time as the global timers have it, so a test runner's fake timers move it. */
export const TIMER_CLOCK: Clock = {
  now: () => performance.now(),
  after(ms, callback, keepAlive = false) {
    const timeout = setTimeout(callback, Math.ceil(ms));
    // A browser's timer is a plain number.
    if (!keepAlive) timeout.unref?.();
    return { cancel: () => clearTimeout(timeout) };
  },
};

export class ManualClock implements Clock {
  #now = 0;
  readonly #timers = new Set<{ due: number; callback: () => void }>();

  now(): number {
    return this.#now;
  }

  get msToNextTimer(): number {
    return Math.max(Math.min(...[...this.#timers].map(({ due }) => due)) - this.#now, 0);
  }

  after(ms: number, callback: () => void): Timer {
    const timer = { due: this.#now + ms, callback };
    this.#timers.add(timer);
    return { cancel: () => this.#timers.delete(timer) };
  }

  /** Stops at each timer on the way, so that a timer set by another still fires at its own time. */
  advance(ms: number): void {
    const target = this.#now + ms;
    for (;;) {
      const [next] = [...this.#timers].sort((left, right) => left.due - right.due);
      if (!next || next.due > target) break;
      this.#timers.delete(next);
      this.#now = Math.max(this.#now, next.due);
      next.callback();
    }
    this.#now = Math.max(this.#now, target);
  }
}
