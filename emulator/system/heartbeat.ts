import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import { attempt } from '../../protocol/attempt.ts';
import { WALL_CLOCK } from './wall-clock.ts';

export const HEARTBEAT_MS = 500;

/** Counts up after the claim in each lock, for as long as the file still starts with that claim. */
const PROGRAM = `
  const { closeSync, openSync, readFileSync, writeSync } = require('node:fs');
  const paths = new Map();
  let count = 0;
  require('node:worker_threads').parentPort.on('message', ([claim, path]) => {
    if (path) paths.set(claim, path);
    else paths.delete(claim);
  });
  setInterval(() => {
    count++;
    for (const [claim, path] of paths) {
      let file;
      try {
        file = openSync(path, 'r+');
        if (readFileSync(file, 'latin1').startsWith(claim)) writeSync(file, String(count), claim.length);
      } catch {
        // The holder finds out for itself that its lock is gone.
      } finally {
        if (file !== undefined) closeSync(file);
      }
    }
  }, ${HEARTBEAT_MS});`;

/** A thread of its own keeps beating while a test blocks the event loop or fakes the timers. */
let worker: Worker | undefined;

/** Shows to other containers and machines that this process is alive. Gives the function that stops it. */
export function startHeartbeat(path: string, claim: string): () => void {
  // Where threads are forbidden, the lock can be taken from outside, and its holder then stops.
  worker ??= attempt(() => new Worker(PROGRAM, { eval: true, execArgv: [], env: {} }))?.on('error', () => {
    worker = undefined;
  });
  worker?.postMessage([claim, resolve(path)]);
  worker?.unref();
  return () => worker?.postMessage([claim]);
}

export function startHeartbeatSoon(path: string, claim: string): () => void {
  let stop = WALL_CLOCK.after(HEARTBEAT_MS, () => {
    stop = startHeartbeat(path, claim);
  }).cancel;
  return () => stop();
}
