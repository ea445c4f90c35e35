import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { libc } from '../../system/libc.ts';

// inotify(7). Node's own fs.watch leaves out opens and closes.
const IN_CLOSE_WRITE = 0x8;
const IN_OPEN = 0x20;
const O_NONBLOCK = 0o4000;
const O_CLOEXEC = 0o2000000;
const EVENT_BYTES = 16;

type Watch = (path: string, listener: (closed: boolean) => void) => (() => void) | undefined;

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

  const listeners = new Map<number, (closed: boolean) => void>();
  stream.on('error', () => undefined);
  stream.on('data', (events: Buffer) => {
    for (let at = 0; at + EVENT_BYTES <= events.length; at += EVENT_BYTES)
      listeners.get(events.readInt32LE(at))?.((events.readUInt32LE(at + 4) & IN_CLOSE_WRITE) !== 0);
  });
  const add = libc('int inotify_add_watch(int, const char *, unsigned int)');
  const remove = libc('int inotify_rm_watch(int, int)');
  return (path, listener) => {
    const id = add(readEnd, path, IN_OPEN | IN_CLOSE_WRITE);
    if (id < 0) return undefined;
    listeners.set(id, listener);
    return () => void (listeners.delete(id) && remove(readEnd, id));
  };
}

let shared: { watch: Watch | undefined } | undefined;

/** Calls back when a file is opened, or closed after writing, where the system can tell. Gives the function that stops. */
export function watchOpens(path: string, listener: (closed: boolean) => void): (() => void) | undefined {
  shared ??= { watch: start() };
  return shared.watch?.(path, listener);
}
