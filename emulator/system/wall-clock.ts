import { performance } from 'node:perf_hooks';
import * as timers from 'node:timers';
import type { Clock } from '../firmware/clock.ts';

// Taken now, so that a test runner's fake timers cannot stop bytes that have already left the reader.
const { setTimeout, clearTimeout, setImmediate } = timers;

/** Time as sockets and terminals have it. */
export const WALL_CLOCK: Clock = {
  now: () => performance.now(),
  after(ms, callback, keepAlive = false) {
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
