import type { Transmission } from '../faults/transmission.ts';
import { UNREAD_LIMIT_BYTES } from './cable.ts';
import { BLOCK_OVERHEAD_BYTES } from './outbox.ts';
import type { Recipient } from './queue.ts';

/** Keeps swipes for hosts whose connection the system has made, but which this process has not yet accepted. */
export class Backlog implements Recipient {
  /** Whether the line hung up on every host in the meantime. */
  hungUp = false;
  overran = false;
  readonly #pieces: Parameters<Recipient['deliver']>[] = [];
  #size = 0;

  deliver(bytes: Buffer, transmission: Transmission, apart: boolean, split: boolean): void {
    this.overran ||= this.#size >= UNREAD_LIMIT_BYTES;
    if (this.overran) return;
    this.#pieces.push([bytes, transmission, apart, split]);
    this.#size += bytes.length + BLOCK_OVERHEAD_BYTES;
  }

  replayTo(recipient: Recipient): void {
    for (const piece of this.#pieces) recipient.deliver(...piece);
  }
}
