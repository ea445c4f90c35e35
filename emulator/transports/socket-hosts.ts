import type { Socket } from 'node:net';
import type { Cable, Endpoint, Link } from '../reader/cable.ts';
import { systemCode } from '../system/disk.ts';
import { WALL_CLOCK } from '../system/wall-clock.ts';
import { acceptQueue } from './accept-queue.ts';
import { endSocket, type Listener, listen, MOST_CONNECTIONS, socketEnded } from './listener.ts';
import type { ListenOptions } from './options.ts';
import { UnreadCloses } from './unread-input.ts';

/** Sets up one connection. `join` puts it on the line, as the plain endpoint or as one that is built on it. */
type SocketProtocol = (socket: Socket, plain: Endpoint, join: (endpoint: Endpoint) => Link) => void;

function endpointOf(socket: Socket): Endpoint {
  return {
    clock: WALL_CLOCK,
    offer(bytes) {
      if (!socket.writable || socket.writableNeedDrain) return 0;
      socket.write(bytes);
      return bytes.length;
    },
    hangUp: () => endSocket(socket),
  };
}

/** Listens on a port, where each connection is a host on the reader's line. */
export async function listenForHosts(
  cable: Cable,
  options: ListenOptions,
  purpose: string,
  speak: SocketProtocol,
): Promise<Listener> {
  const links = new Map<Socket, Link>();
  const closes = new UnreadCloses();
  const queue = acceptQueue(cable, (socket, backlog) => {
    if ([...links.keys()].filter(({ writable }) => writable).length >= MOST_CONNECTIONS) {
      cable.log(`Refused a ${purpose} connection: a port takes ${MOST_CONNECTIONS} hosts`);
      socket.destroy();
      return;
    }
    const join = (endpoint: Endpoint): Link => {
      const link = cable.accept(endpoint, backlog);
      links.set(socket, link);
      socket.on('drain', () => link.flush()).on('end', () => link.end());
      const isLocal = socket.remoteAddress === socket.localAddress;
      socket.on('error', (error) => {
        if (isLocal && systemCode(error) === 'ECONNRESET' && closes.sinceSwipe()) link.reportUnread('reset');
      });
      socket.on('close', () => {
        links.delete(socket);
        link.close();
      });
      return link;
    };
    speak(socket, endpointOf(socket), join);
    socket.resume();
  });
  const address = await listen(queue.server, options, purpose);
  const watches = [cable.watch(queue), cable.watch(closes)];
  return {
    ...address,
    async close() {
      for (const stop of watches) stop();
      for (const link of links.values()) link.hangUp();
      if (queue.isOwing()) await queue.admit();
      queue.server.close();
      for (const link of links.values()) link.hangUp();
      await Promise.all([...links.keys()].map(socketEnded));
    },
  };
}
