import { type AddressInfo, connect, isIP, type Socket } from 'node:net';
import { nextTick } from 'node:process';
import type { Backlog, Cable } from '../reader/cable.ts';
import { afterNextPoll } from '../system/wall-clock.ts';
import { reachable, socketServer } from './listener.ts';

/** Clients that never stop coming must not hold a swipe back for ever. */
const MOST_POLLS = 1024;
/** Beyond these, the swipes of one tick share a marker, so that a long loop of them cannot fill the queue. */
const MOST_MARKERS = 8;

/** Node connects to an address on the next tick, but to a name as soon as the name is looked up. */
function connectNow({ address, port }: AddressInfo): Socket {
  const [own, family] = [reachable(address), isIP(address)];
  return connect({ host: 'localhost', port, family, lookup: (_name, _options, found) => found(null, own, family) });
}

/**
 * The connections that the system has completed and Node has not yet accepted. A client's `connect` has returned by
 * then, so it is owed every swipe. Node cannot accept in the middle of a call, so before a swipe's first byte leaves, a
 * marker, a connection of our own, joins the queue. Those ahead of it get the swipe from a backlog, and no others do.
 */
export function acceptQueue(cable: Cable, onClient: (socket: Socket, backlog: Backlog | undefined) => void) {
  const markers = new Map<Socket, Backlog>();
  /** Connections that Node has accepted, and has not begun to read. */
  const unsorted: Socket[] = [];
  let markedThisTick = false;
  let accepted = 0;

  const retire = (marker: Socket): void => {
    const backlog = markers.get(marker);
    markers.delete(marker);
    if (backlog) cable.closeBacklog(backlog);
  };
  /** Tells clients from markers. Not every system gives a socket's own address until it has connected. */
  const sort = (): void => {
    while (unsorted.length > 0) {
      const [oldest] = markers;
      if (oldest?.[0].connecting) return;
      const socket = unsorted.shift() as Socket;
      const marker = [...markers.keys()].find(
        (own) => !own.connecting && own.localPort === socket.remotePort && own.localAddress === socket.remoteAddress,
      );
      if (marker) {
        // A reset leaves no port waiting in the system.
        socket.resetAndDestroy();
        retire(marker);
      } else onClient(socket, oldest?.[1]);
    }
  };
  const server = socketServer((socket) => {
    accepted++;
    unsorted.push(socket);
    sort();
  }, true);

  return {
    server,
    /** Whether a connection that has not been accepted may be owed a swipe. */
    isOwing: (): boolean => markers.size > 0,
    beforeSwipe(admitted: boolean): void {
      if (admitted || !server.listening || (markedThisTick && markers.size >= MOST_MARKERS)) return;
      const marker = connectNow(server.address() as AddressInfo);
      markers.set(marker, cable.openBacklog());
      marker.on('error', () => undefined).on('connect', sort);
      marker.resume().on('close', () => {
        retire(marker);
        sort();
      });
      markedThisTick = true;
      nextTick(() => {
        markedThisTick = false;
      });
    },
    /** Node accepts one connection each time that it polls. */
    async admit(): Promise<void> {
      for (let polls = 0, seen = -1; polls < MOST_POLLS && (seen < accepted || unsorted.length > 0); polls++) {
        seen = accepted;
        await afterNextPoll();
      }
    },
  };
}
