import { type AddressInfo, connect, isIP, type Server, type Socket } from 'node:net';
import { nextTick } from 'node:process';
import type { Backlog, Cable, Watcher } from '../reader/cable.ts';
import { afterNextPoll } from '../system/wall-clock.ts';

const LOOPBACK_OF: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };
/** Clients that never stop coming must not hold a swipe back for ever. */
const MOST_POLLS = 1024;
/** Beyond these, the swipes of one tick share a marker, so that a long loop of them cannot fill the queue. */
const MOST_MARKERS = 8;

/** Node connects to an address on the next tick, but to a name as soon as the name is looked up. */
function connectNow({ address, port }: AddressInfo): Socket {
  const [own, family] = [LOOPBACK_OF[address] ?? address, isIP(address)];
  return connect({ host: 'localhost', port, family, lookup: (_name, _options, found) => found(null, own, family) });
}

/**
 * The connections that the system has completed and Node has not yet accepted. A client's `connect` has returned by
 * then, so it is owed every swipe. Node cannot accept in the middle of a call, so before a swipe's first byte leaves, a
 * marker, a connection of our own, joins the queue. Those ahead of it get the swipe from a backlog, and no others do.
 */
export class AcceptQueue implements Watcher {
  readonly #server: Server;
  readonly #cable: Cable;
  readonly #onClient: (socket: Socket, backlog: Backlog | undefined) => void;
  readonly #markers = new Map<Socket, Backlog>();
  readonly #unsorted: Socket[] = [];
  #markedThisTick = false;
  #accepted = 0;

  constructor(server: Server, cable: Cable, onClient: (socket: Socket, backlog: Backlog | undefined) => void) {
    this.#server = server;
    this.#cable = cable;
    this.#onClient = onClient;
  }

  /** Whether a connection that has not been accepted may be owed a swipe. */
  get owing(): boolean {
    return this.#markers.size > 0;
  }

  beforeSwipe(admitted: boolean): void {
    if (admitted || !this.#server.listening || (this.#markedThisTick && this.#markers.size >= MOST_MARKERS)) return;
    const marker = connectNow(this.#server.address() as AddressInfo);
    this.#markers.set(marker, this.#cable.openBacklog());
    marker.on('error', () => undefined).on('connect', () => this.#sort());
    marker.resume().on('close', () => {
      this.#retire(marker);
      this.#sort();
    });
    this.#markedThisTick = true;
    nextTick(() => {
      this.#markedThisTick = false;
    });
  }

  /** Node accepts one connection each time that it polls. */
  async admit(): Promise<void> {
    for (let polls = 0, seen = -1; polls < MOST_POLLS; polls++) {
      if (seen === this.#accepted && this.#unsorted.length === 0) return;
      seen = this.#accepted;
      await afterNextPoll();
    }
  }

  /** Takes a connection that Node has accepted, and has not begun to read. */
  add(socket: Socket): void {
    this.#accepted++;
    this.#unsorted.push(socket);
    this.#sort();
  }

  /** Tells clients from markers. Not every system gives a socket's own address until it has connected. */
  #sort(): void {
    while (this.#unsorted.length > 0) {
      const [oldest] = this.#markers;
      if (oldest?.[0].connecting) return;
      const socket = this.#unsorted.shift() as Socket;
      const marker = [...this.#markers.keys()].find(
        (own) => !own.connecting && own.localPort === socket.remotePort && own.localAddress === socket.remoteAddress,
      );
      if (marker) {
        // A reset leaves no port waiting in the system.
        socket.resetAndDestroy();
        this.#retire(marker);
      } else this.#onClient(socket, oldest?.[1]);
    }
  }

  #retire(marker: Socket): void {
    const backlog = this.#markers.get(marker);
    this.#markers.delete(marker);
    if (backlog) this.#cable.closeBacklog(backlog);
  }
}
