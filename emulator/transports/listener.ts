import type { Server as HttpServer } from 'node:http';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { reasonOf, SecureMagError } from '../../protocol/errors.ts';
import { PATIENCE_MS } from '../reader/cable.ts';
import { systemCode } from '../system/disk.ts';
import { WALL_CLOCK } from '../system/wall-clock.ts';
import type { ListenOptions } from './options.ts';

export const LOOPBACK = '127.0.0.1';
export const MOST_CONNECTIONS = 64;
/** Node's five seconds race with a client that reuses its connection, whose request then fails. */
const KEEP_ALIVE_MS = 600_000;

/** How a program on this machine reaches a server that listens on this host, and the same as a URL has it. */
export const reachable = (host: string): string => ({ '0.0.0.0': LOOPBACK, '::': '::1' })[host] ?? host;
export const addressOf = (host: string): string => reachable(host).replace(/.*:.*/, '[$&]');

export interface Listener {
  readonly host: string;
  readonly port: number;
  /** Stops listening, and ends every connection once it has what the reader had sent. */
  close(): Promise<void>;
}

/** Starts a server. Gives the address that it got. */
export function listen(server: Server, options: ListenOptions, purpose: string): Promise<Omit<Listener, 'close'>> {
  const { port = 0, host = LOOPBACK } = options;
  return new Promise((resolve, reject) => {
    server.on('error', (error) => {
      const busy = systemCode(error) === 'EADDRINUSE';
      const cause = `Cannot listen for ${purpose} on ${host}:${port}: ${busy ? 'the port is in use' : reasonOf(error)}`;
      reject(new SecureMagError(busy ? 'IN_USE' : 'UNAVAILABLE', cause, 'Choose another port, or 0 for a free one.'));
    });
    server.listen(port, host, () => resolve({ host, port: (server.address() as AddressInfo).port }));
  });
}

/** Its `close` ends the open connections too. */
export async function listenForHttp(server: HttpServer, options: ListenOptions, purpose: string): Promise<Listener> {
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  const close = (): Promise<void> =>
    new Promise((resolve) => {
      // The calls are not chained, since in Node 20.0 `close` gives nothing back.
      server.close(() => resolve());
      server.closeAllConnections();
    });
  return { ...(await listen(server, options, purpose)), close };
}

export function socketServer(accept: (socket: Socket) => void, pauseOnConnect = false): Server {
  return createServer({ noDelay: true, allowHalfOpen: true, pauseOnConnect }, (socket) =>
    accept(socket.on('error', () => socket.destroy())),
  );
}

/** Ends our side and lets the host end its own, since a reset could cost it bytes that it has not read yet. */
export function endSocket(socket: Socket): void {
  if (socket.destroyed || socket.writableEnded) return;
  const timer = WALL_CLOCK.after(PATIENCE_MS, () => socket.destroy());
  socket.on('close', timer.cancel).end(() => socket.unref());
}

/** Resolves once the system has all that was written to the socket, or the socket is gone. */
export function socketEnded(socket: Socket): Promise<void> {
  if (socket.destroyed || socket.writableFinished) return Promise.resolve();
  return new Promise((resolve) => socket.once('finish', resolve).once('close', resolve));
}
