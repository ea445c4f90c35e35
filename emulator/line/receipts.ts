import type { Transmission } from '../faults/transmission.ts';
import type { Loss } from '../journal/fates.ts';
import type { SwipeEntry } from '../journal/swipe-entry.ts';

/** A swipe's place in the stream of bytes to one host. `end` is as far as it has come. */
interface Receipt {
  swipe: SwipeEntry;
  /** How many of its bytes are still inside the reader. */
  queued: number;
  start: number;
  end: number;
}

/** A POS may throw these away unread. Beyond them it is not reading at all, and the newest are enough to say so. */
const MOST_REMEMBERED = 64;

/** Tells the journal what became of each swipe that one host was owed. */
export class Receipts {
  /** How many bytes have left the reader for this host. */
  position = 0;
  readonly #owed = new Map<Transmission, Receipt>();
  #arrived: Receipt[] = [];
  #latest: Transmission | undefined;

  expect(transmission: Transmission): void {
    const { swipe, output } = transmission;
    swipe?.expect();
    if (swipe) this.#owed.set(transmission, { swipe, queued: output.bytes.length, start: 0, end: 0 });
  }

  /** `count` more bytes of a message have left the reader. */
  advance(transmission: Transmission, count: number): void {
    const receipt = this.#owed.get(transmission);
    this.#latest = transmission;
    if (receipt?.end === 0) receipt.start = this.position;
    // USB's replies have a pipe of their own, so they are not among the reports that a host leaves unread.
    if (receipt || transmission.kind !== 'feature') this.position += count;
    if (!receipt) return;
    receipt.queued -= count;
    receipt.end = this.position;
  }

  /** The host's transport has taken the stream up to here. */
  handOver(position: number): void {
    for (const [transmission, receipt] of this.#owed) {
      if (receipt.queued > 0) continue;
      if (receipt.end > position) return;
      this.#owed.delete(transmission);
      receipt.swipe.arrive();
      if (transmission.kind !== 'feature' && this.#arrived.push(receipt) > MOST_REMEMBERED) this.#arrived.shift();
    }
  }

  /** Some of this message, by default the one that left last, will not reach the host. */
  lose(loss: Loss, transmission = this.#latest): void {
    const receipt = transmission && this.#owed.get(transmission);
    if (!receipt) return;
    this.#owed.delete(transmission);
    receipt.swipe.miss(loss);
  }

  /** Loses the swipes that have begun to leave and have not arrived. With `all`, those still queued go too. */
  loseUnfinished(loss: Loss, all = false): void {
    for (const [transmission, { end }] of this.#owed) if (all || end > 0) this.lose(loss, transmission);
  }

  /**
   * The swipes among the last `count` bytes before `position`, or with no count the one that ends there. A POS that took
   * most of a swipe, and left only its terminator, say, has read it.
   */
  among(position: number, count: number | undefined): Receipt[] {
    return this.#arrived.filter(({ start, end }) =>
      count === undefined ? end === position : (start + end) / 2 > position - count,
    );
  }

  /** The host threw those bytes away. */
  revoke(loss: Loss, position: number, count: number | undefined): void {
    const unread = this.among(position, count);
    for (const { swipe } of unread) swipe.revoke(loss);
    this.#arrived = this.#arrived.filter((receipt) => !unread.includes(receipt));
    for (const [transmission, { start, end }] of this.#owed)
      if (end > 0 && start < position && count !== 0) this.lose(loss, transmission);
  }
}
