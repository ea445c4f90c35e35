import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { messageOf, SecureMagError } from '../../protocol/errors.ts';
import type { WiredReader } from '../line/wired-reader.ts';
import { systemCode } from '../reader/files.ts';
import { Outbox } from './outbox.ts';

export const LOOPBACK = '127.0.0.1';
const MOST_CONNECTIONS = 64;

export interface ListenOptions {
  /** Default 0, which picks a free port. */
  port?: number | undefined;
  /** Default `127.0.0.1`. */
  host?: string | undefined;
}

export interface Listener {
  readonly host: string;
  readonly port: number;
  /** Stops listening and drops every connection. */
  close(): Promise<void>;
}

/** Starts any server, HTTP's too, and tracks its sockets so that closing never waits for a client. */
export function listen(
  server: Server,
  { port = 0, host = LOOPBACK }: ListenOptions,
  purpose: string,
): Promise<Listener> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
  });
  const close = (): Promise<void> =>
    new Promise((resolve) => {
      server.close(() => resolve());
      for (const socket of sockets) socket.destroy();
    });
  return new Promise((resolve, reject) => {
    server.on('error', (error) => {
      const busy = systemCode(error) === 'EADDRINUSE';
      const cause = `Cannot listen for ${purpose} on ${host}:${port}: ${busy ? 'the port is in use' : messageOf(error)}`;
      reject(new SecureMagError(busy ? 'IN_USE' : 'UNAVAILABLE', cause, 'Choose another port, or 0 for a free one.'));
    });
    server.listen(port, host, () => resolve({ host, port: (server.address() as AddressInfo).port, close }));
  });
}

export function listenForSockets(
  options: ListenOptions,
  purpose: string,
  accept: (socket: Socket) => void,
): Promise<Listener> {
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) =>
    accept(socket.on('error', () => socket.destroy())),
  );
  server.maxConnections = MOST_CONNECTIONS;
  return listen(server, options, purpose);
}

export function reportOverrun(reader: WiredReader): void {
  reader.events.emit({ type: 'line', message: 'The host is not reading, so output is being lost' });
}

export function socketOutbox(socket: Socket, reader: WiredReader, isPaused: () => boolean = () => false): Outbox {
  const outbox = new Outbox({
    offer(bytes) {
      if (socket.writableNeedDrain || isPaused()) return 0;
      if (socket.writable) socket.write(bytes);
      return bytes.length;
    },
    onOverrun: () => reportOverrun(reader),
  });
  socket.on('drain', () => outbox.flush()).on('close', () => outbox.clear());
  return outbox;
}
