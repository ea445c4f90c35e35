import type { Transmission } from '../faults/transmission.ts';
import type { Loss } from '../journal/fates.ts';
import type { SwipeEntry } from '../journal/swipe-entry.ts';
import { UNREAD_LIMIT_BYTES } from './endpoint.ts';
import { BLOCK_OVERHEAD_BYTES } from './outbox.ts';
import type { Piece, Recipient } from './queue.ts';

/** Keeps swipes for hosts whose connection the system has made, but which this process has not yet accepted. */
export class Backlog implements Recipient {
  /** Whether the line hung up on every host in the meantime. */
  hungUp = false;
  overran = false;
  readonly #calls: ((recipient: Recipient) => void)[] = [];
  #size = 0;

  expect(transmission: Transmission): void {
    this.#keep(0, (recipient) => recipient.expect?.(transmission));
  }

  deliver(bytes: Buffer, piece: Piece): void {
    this.#keep(bytes.length + BLOCK_OVERHEAD_BYTES, (recipient) => recipient.deliver(bytes, piece));
  }

  drop(transmission: Transmission, loss: Loss): void {
    this.#keep(BLOCK_OVERHEAD_BYTES, (recipient) => recipient.drop?.(transmission, loss));
  }

  forgo(swipe: SwipeEntry): void {
    this.#keep(BLOCK_OVERHEAD_BYTES, (recipient) => recipient.forgo?.(swipe));
  }

  replayTo(recipient: Recipient): void {
    for (const call of this.#calls) call(recipient);
  }

  #keep(size: number, call: (recipient: Recipient) => void): void {
    this.overran ||= this.#size >= UNREAD_LIMIT_BYTES;
    if (this.overran) return;
    this.#calls.push(call);
    this.#size += size;
  }
}
