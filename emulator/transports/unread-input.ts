import type { Socket } from 'node:net';
import { readProc } from '../system/proc.ts';
import { WALL_CLOCK } from '../system/wall-clock.ts';

/** Reading the count takes longer than a swipe, so a run of swipes shares one reading. */
const RECOUNT_MS = 50;

/** How many bytes wait in the client's own socket. It is 0 unless that is on this machine. */
export function unreadByClient({ localPort = 0, remotePort = 0, localAddress, remoteAddress }: Socket): number {
  const [ours, theirs] = [localPort, remotePort].map((port) => port.toString(16).padStart(4, '0'));
  // The columns: its address, ours, the state, and the lengths of its output and input queues.
  const row = new RegExp(`:${theirs} \\w+:${ours} \\w+ \\w+:(\\w+)`, 'i');
  const [, queued = '0'] = row.exec(readProc('net/tcp') + readProc('net/tcp6')) ?? [];
  return localAddress === remoteAddress ? Number.parseInt(queued, 16) : 0;
}

function count(): number {
  const [names = '', values = ''] = readProc('net/netstat').split('\n', 2);
  return Number(values.split(' ')[names.split(' ').indexOf('TCPAbortOnClose')]);
}

/**
 * A socket that is closed with unread input sends a reset. So does one whose program asked for that, having read
 * everything. The system's count of the first kind tells them apart, for a program on this machine.
 */
export class UnreadCloses {
  #before = { count: Number.NaN, at: Number.NEGATIVE_INFINITY };

  beforeSwipe(): void {
    if (WALL_CLOCK.now() - this.#before.at > RECOUNT_MS) this.#before = { count: count(), at: WALL_CLOCK.now() };
  }

  sinceSwipe(): boolean {
    return count() > this.#before.count;
  }
}
