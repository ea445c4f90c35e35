import { performance } from 'node:perf_hooks';
import * as timers from 'node:timers';

// Taken now, so that a test runner's fake timers cannot stop bytes that are already on their way.
const { setTimeout, clearTimeout, setImmediate } = timers;

/** Time as sockets and terminals have it. */
export const WALL_CLOCK = {
  now: (): number => performance.now(),
  after(ms: number, callback: () => void, keepAlive = false): { cancel(): void } {
    const timeout = setTimeout(callback, ms);
    if (!keepAlive) timeout.unref();
    return { cancel: () => clearTimeout(timeout) };
  },
};

const STEP_MS = 20;

/**
 * For the time that a POS gets to set its port up. Its timers go in steps, and a late step counts as two at most, so
 * they stand still while the machine does. Otherwise one would fire as a stall ends, before the POS had run at all.
 */
export const RUNNING_CLOCK: typeof WALL_CLOCK = {
  now: WALL_CLOCK.now,
  after(ms, callback, keepAlive) {
    const start = WALL_CLOCK.now();
    const step = (): void => {
      const left = ms - Math.min(WALL_CLOCK.now() - start, 2 * STEP_MS);
      if (left > 0) timer = RUNNING_CLOCK.after(left, callback, keepAlive);
      else callback();
    };
    let timer = WALL_CLOCK.after(Math.min(ms, STEP_MS), step, keepAlive);
    return { cancel: () => timer.cancel() };
  },
};

export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Resolves once the event loop has asked the system for I/O at least once more. */
export function afterNextPoll(): Promise<void> {
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}
