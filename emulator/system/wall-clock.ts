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

export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Resolves once the event loop has asked the system for I/O at least once more. */
export function afterNextPoll(): Promise<void> {
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}
