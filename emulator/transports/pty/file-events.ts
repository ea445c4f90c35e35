import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { libc } from '../../system/libc.ts';

// inotify(7). Node's own fs.watch leaves out all of these.
const EVENTS = { read: 0x1, close: 0x8, closeReadOnly: 0x10, open: 0x20 };
const O_NONBLOCK = 0o4000;
const O_CLOEXEC = 0o2000000;
const EVENT_BYTES = 16;

export type FileEvent = keyof typeof EVENTS;

export interface FileWatch {
  /** Reports at once what the event loop would report later, for every watched file. */
  catchUp(): void;
  stop(): void;
}

type Watch = (path: string, listener: (event: FileEvent) => void) => FileWatch | undefined;

function start(): Watch | undefined {
  if (process.platform !== 'linux') return undefined;
  const inotify = libc('int inotify_init1(int)')(O_NONBLOCK | O_CLOEXEC);
  if (inotify < 0) return undefined;
  const pipe = new Int32Array(2);
  const piped = libc('int pipe2(void *, int)')(pipe, O_CLOEXEC) === 0;
  const [readEnd = 0, writeEnd = 0] = pipe;
  // Node waits only on descriptors of kinds that it knows. So it is shown a pipe, whose place inotify then takes.
  const stream = piped && new Socket({ fd: readEnd, readable: true, writable: false }).unref();
  const replaced = piped && libc('int dup3(int, int, int)')(inotify, readEnd, O_CLOEXEC) === readEnd;
  closeSync(inotify);
  if (piped) closeSync(writeEnd);
  if (!stream || !replaced) return undefined;

  const listeners = new Map<number, (event: FileEvent) => void>();
  const names = new Map(Object.entries(EVENTS).map(([name, bit]) => [bit, name as FileEvent]));
  const report = (events: Buffer): void => {
    for (let at = 0; at + EVENT_BYTES <= events.length; at += EVENT_BYTES) {
      const name = names.get(events.readUInt32LE(at + 4));
      if (name) listeners.get(events.readInt32LE(at))?.(name);
    }
  };
  stream.on('error', () => undefined).on('data', report);
  const [read, scratch] = [libc('long read(int, void *, unsigned long)'), Buffer.alloc(256 * EVENT_BYTES)];
  const catchUp = (): void => {
    for (let count = scratch.length; count === scratch.length; report(scratch.subarray(0, Math.max(count, 0))))
      count = read(readEnd, scratch, scratch.length);
  };
  const add = libc('int inotify_add_watch(int, const char *, unsigned int)');
  const remove = libc('int inotify_rm_watch(int, int)');
  return (path, listener) => {
    const id = add(readEnd, path, EVENTS.read | EVENTS.close | EVENTS.closeReadOnly | EVENTS.open);
    if (id < 0) return undefined;
    listeners.set(id, listener);
    return { catchUp, stop: () => void (listeners.delete(id) && remove(readEnd, id)) };
  };
}

let shared: { watch: Watch | undefined } | undefined;

/** Calls back when any program opens, reads or closes a file. Undefined where the system cannot tell. */
export function watchFile(path: string, listener: (event: FileEvent) => void): FileWatch | undefined {
  shared ??= { watch: start() };
  return shared.watch?.(path, listener);
}
