import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { LINUX, libc } from '../../system/libc.ts';

// inotify(7). Node's own fs.watch leaves out all of these.
const EVENTS = { 1: 'read', 8: 'close', 16: 'closeReadOnly', 32: 'open' } as const;
const ALL_EVENTS = 1 | 8 | 16 | 32;
const O_NONBLOCK = 0o4000;
const O_CLOEXEC = 0o2000000;
const EVENT_BYTES = 16;

export type FileEvent = (typeof EVENTS)[keyof typeof EVENTS];

const listeners = new Map<number, (event: FileEvent) => void>();
const scratch = Buffer.alloc(256 * EVENT_BYTES);
/** One descriptor serves every file. It is -1 where the system has none to give. */
let inotify: number | undefined;

function report(events: Buffer): void {
  for (let at = 0; at + EVENT_BYTES <= events.length; at += EVENT_BYTES) {
    const name = EVENTS[events.readUInt32LE(at + 4) as keyof typeof EVENTS];
    if (name) listeners.get(events.readInt32LE(at))?.(name);
  }
}

function start(): number {
  const original = LINUX ? libc('int inotify_init1(int)')(O_NONBLOCK | O_CLOEXEC) : -1;
  if (original < 0) return -1;
  const pipe = new Int32Array(2);
  const piped = libc('int pipe2(void *, int)')(pipe, O_CLOEXEC) === 0;
  const [readEnd = 0, writeEnd = 0] = pipe;
  // Node waits only on descriptors of kinds that it knows. So it is shown a pipe, whose place inotify then takes.
  const stream = piped && new Socket({ fd: readEnd, readable: true, writable: false }).unref();
  const replaced = piped && libc('int dup3(int, int, int)')(original, readEnd, O_CLOEXEC) === readEnd;
  closeSync(original);
  if (piped) closeSync(writeEnd);
  if (!stream || !replaced) return -1;
  stream.on('error', () => undefined).on('data', report);
  return readEnd;
}

/** Reports at once what the event loop would report later, for every watched file. */
export function catchUpOnFiles(): void {
  for (let count = scratch.length; listeners.size > 0 && count === scratch.length; ) {
    count = libc('long read(int, void *, unsigned long)')(inotify, scratch, scratch.length);
    report(scratch.subarray(0, Math.max(count, 0)));
  }
}

/** Calls back when any program opens, reads or closes a file. Gives the function that stops that, where the system can tell. */
export function watchFile(path: string, listener: (event: FileEvent) => void): (() => void) | undefined {
  inotify ??= start();
  const id =
    inotify < 0 ? -1 : libc('int inotify_add_watch(int, const char *, unsigned int)')(inotify, path, ALL_EVENTS);
  if (id < 0) return undefined;
  listeners.set(id, listener);
  return () => void (listeners.delete(id) && libc('int inotify_rm_watch(int, int)')(inotify, id));
}
