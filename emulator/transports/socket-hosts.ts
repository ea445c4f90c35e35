import type { Socket } from 'node:net';
import type { Endpoint } from '../line/endpoint.ts';
import type { HostLink } from '../line/host-link.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { WALL_CLOCK } from '../system/wall-clock.ts';
import { AcceptQueue } from './accept-queue.ts';
import {
  endSocket,
  type Listener,
  type ListenOptions,
  listen,
  MOST_CONNECTIONS,
  socketEnded,
  socketServer,
} from './listener.ts';

/** Sets up one connection. `join` puts it on the line, as the plain endpoint or as one that is built on it. */
export type SocketProtocol = (socket: Socket, plain: Endpoint, join: (endpoint: Endpoint) => HostLink) => void;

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
  reader: Reader,
  options: ListenOptions,
  purpose: string,
  speak: SocketProtocol,
): Promise<Listener> {
  const { line, dispatcher } = partsOf(reader);
  const links = new Map<Socket, HostLink>();
  const server = socketServer((socket) => {
    const backlog = queue.take(socket);
    if (backlog === 'marker') return;
    if ([...links.keys()].filter(({ writable }) => writable).length >= MOST_CONNECTIONS) {
      dispatcher.emit({
        type: 'line',
        message: `Refused a ${purpose} connection: a port takes ${MOST_CONNECTIONS} hosts`,
      });
      socket.destroy();
      return;
    }
    const join = (endpoint: Endpoint): HostLink => {
      const link = line.accept(endpoint, backlog);
      links.set(socket, link);
      socket.on('drain', () => link.flush()).on('end', () => link.end());
      socket.on('close', () => {
        links.delete(socket);
        link.close();
      });
      return link;
    };
    dispatcher.runDetached(() => speak(socket, endpointOf(socket), join));
  });
  const queue = new AcceptQueue(server, line);
  const address = await listen(server, options, purpose);
  const stopWatching = line.watch(queue);
  return {
    ...address,
    async close() {
      stopWatching();
      for (const link of links.values()) link.hangUp();
      if (queue.owing) await queue.admit();
      server.close();
      for (const link of links.values()) link.hangUp();
      await Promise.all([...links.keys()].map(socketEnded));
    },
  };
}
