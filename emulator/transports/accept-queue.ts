import { type AddressInfo, connect, type Server, type Socket } from 'node:net';
import { nextTick } from 'node:process';
import type { Backlog } from '../line/backlog.ts';
import type { Watcher } from '../line/endpoint.ts';
import type { Line } from '../line/line.ts';
import { afterNextPoll } from '../system/wall-clock.ts';

const LOOPBACK_OF: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };
/** Clients that never stop coming must not hold a swipe back for ever. */
const MOST_POLLS = 1024;

/**
 * The connections that the system has completed and Node has not yet accepted. A client's `connect` has returned by
 * then, so it is owed every swipe. Node cannot accept in the middle of a call, so a swipe puts a marker, a connection
 * of our own, at the end of the queue. Those ahead of the marker came before the swipe and get it from a backlog.
 */
export class AcceptQueue implements Watcher {
  readonly #server: Server;
  readonly #line: Line;
  readonly #markers = new Map<Socket, Backlog>();
  #markerIsDue = false;
  #accepted = 0;

  constructor(server: Server, line: Line) {
    this.#server = server;
    this.#line = line;
  }

  /** Whether a connection that has not been accepted may be owed a swipe. */
  get owing(): boolean {
    return this.#markers.size > 0;
  }

  beforeSwipe(admitted: boolean): void {
    if (admitted || this.#markerIsDue || !this.#server.listening) return;
    const { address, port } = this.#server.address() as AddressInfo;
    const marker = connect(port, LOOPBACK_OF[address] ?? address);
    this.#markers.set(marker, this.#line.openBacklog());
    marker.on('error', () => undefined).on('close', () => this.#retire(marker));
    marker.resume();
    // Node makes the connection on the next tick, so every swipe until then shares it.
    this.#markerIsDue = true;
    nextTick(() => {
      this.#markerIsDue = false;
    });
  }

  /** Node accepts one connection each time that it polls. */
  async admit(): Promise<void> {
    for (let polls = 0, seen = -1; seen !== this.#accepted && polls < MOST_POLLS; polls++) {
      seen = this.#accepted;
      await afterNextPoll();
    }
  }

  /** Gives what a new connection is owed, or `marker` where it is one of ours and has been dealt with. */
  take(socket: Socket): Backlog | 'marker' | undefined {
    this.#accepted++;
    for (const marker of this.#markers.keys()) {
      if (marker.localPort !== socket.remotePort || marker.localAddress !== socket.remoteAddress) continue;
      // A reset leaves no port waiting in the system.
      socket.resetAndDestroy();
      this.#retire(marker);
      return 'marker';
    }
    return this.#markers.values().next().value;
  }

  #retire(marker: Socket): void {
    const backlog = this.#markers.get(marker);
    this.#markers.delete(marker);
    if (backlog) this.#line.closeBacklog(backlog);
  }
}
