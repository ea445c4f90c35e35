import { readFileSync } from 'node:fs';
import { WALL_CLOCK } from '../system/wall-clock.ts';

/** Reading the count takes longer than a swipe, so a run of swipes shares one reading. */
const RECOUNT_MS = 50;

/** NaN except on Linux. */
function count(): number {
  try {
    const [names = '', values = ''] = readFileSync('/proc/net/netstat', 'latin1').split('\n', 2);
    return Number(values.split(' ')[names.split(' ').indexOf('TCPAbortOnClose')]);
  } catch {
    return Number.NaN;
  }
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
