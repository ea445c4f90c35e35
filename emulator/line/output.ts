import type { Transmission } from '../faults/transmission.ts';
import type { Loss } from '../journal/fates.ts';
import type { Flow } from './endpoint.ts';
import type { LineParts } from './parts.ts';
import { Queue, type QueueSetup, type Recipient } from './queue.ts';

/** What waits inside the reader, and whether any of it has been thrown away. */
export class Output {
  readonly wire: Queue;
  /** USB's control pipe. */
  readonly features: Queue;
  /** They overhear every message. */
  readonly taps = new Set<Recipient>();
  /** What `written` answers for: the output since the last swipe that found the line idle, or the last reset. */
  batch = { lost: false };
  readonly #parts: LineParts;
  readonly #isHeld: () => boolean;

  constructor(parts: LineParts, line: Pick<QueueSetup, 'paced' | 'isHeld' | 'cutPower'>) {
    const setup: QueueSetup = { ...line, clock: parts.clock, onTimer: (fire) => parts.dispatcher.run(fire) };
    this.wire = new Queue(setup);
    this.features = new Queue({ ...setup, paced: false });
    this.#parts = parts;
    this.#isHeld = line.isHeld;
  }

  get flow(): Flow {
    const { flow } = this.wire;
    return flow === 'idle' ? this.features.flow : flow;
  }

  owes(recipient: Recipient, kind?: 'swipe'): boolean {
    return this.wire.owes(recipient, kind) || this.features.owes(recipient, kind);
  }

  send(transmission: Transmission, to: readonly Recipient[]): void {
    this.#parts.trace.emit({ type: 'queued', transmission });
    this.#parts.journal.stall = undefined;
    const queue = transmission.kind === 'feature' ? this.features : this.wire;
    queue.send(transmission, this.taps.size > 0 ? [...to, ...this.taps] : to);
  }

  /** Call it when a host may have begun or ceased to hold the line. */
  followHold(): void {
    this.#parts.trace.emit({ type: 'hold', held: this.#isHeld() });
    for (const queue of [this.wire, this.features]) queue.pump();
  }

  /** A test's clean-up empties the line before its report is made. */
  noteStall(held = false): void {
    const { flow } = this;
    if (flow !== 'idle') this.#parts.journal.stall ??= held ? 'held' : flow;
  }

  /** Throws away what was for a host that has left. */
  remove(recipient: Recipient, wasHolding: boolean): void {
    this.noteStall(wasHolding);
    this.batch.lost ||= this.owes(recipient);
    for (const queue of [this.wire, this.features]) queue.remove(recipient, true);
    this.followHold();
  }

  discard(loss: Loss): void {
    this.#parts.trace.emit({ type: 'discarded' });
    this.batch.lost ||= this.flow !== 'idle';
    for (const queue of [this.wire, this.features]) queue.clear(loss);
  }
}
