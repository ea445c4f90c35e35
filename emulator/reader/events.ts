import { explainReply } from '../../protocol/host/messages.ts';
import { levelOf } from './controller.ts';
import type { Snapshot } from './machine.ts';
import type { SwipeResult } from './swipe.ts';

export const EVENT_TYPES = [
  'command',
  'swipe',
  'junk',
  'state',
  'line',
  'fault',
  'power',
  'host',
  'clock',
  'error',
] as const;

/** Each has a `message` in words that is safe to print. No event holds key material. */
export type ReaderEvent =
  /** `reply` is empty where the reader kept silent. */
  | { type: 'command'; message: string; bytes: Buffer; reply: Buffer }
  | ({ type: 'swipe' } & SwipeResult)
  | { type: 'junk'; message: string; bytes: Buffer }
  | { type: 'state' | 'line' | 'fault' | 'power' | 'host' | 'clock' | 'error'; message: string };

export type Listener = (event: ReaderEvent) => void;

/** Holds events back until the reader has finished what it is doing, so that a listener may use the reader. */
export class Events {
  readonly #listeners = new Set<Listener>();
  readonly #waiting: (ReaderEvent | (() => ReaderEvent))[] = [];
  #depth = 0;

  get heard(): boolean {
    return this.#listeners.size > 0;
  }

  on(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Given as a function, the event is put into words only after the reader's own work. */
  emit(event: ReaderEvent | (() => ReaderEvent)): void {
    if (this.heard) this.during(() => this.#waiting.push(event));
  }

  during<Result>(work: () => Result): Result {
    this.#depth++;
    try {
      return work();
    } finally {
      try {
        if (this.#depth === 1) this.#deliver();
      } finally {
        this.#depth--;
      }
    }
  }

  #deliver(): void {
    for (let next = this.#waiting.shift(); next; next = this.#waiting.shift()) {
      const event = typeof next === 'function' ? next() : next;
      for (const listener of this.#listeners) listener(event);
    }
  }
}

export function describeExchange(asked: string, body: Buffer, reply: Buffer, why: string | undefined): string {
  const answer = reply.length === 0 ? 'no reply' : explainReply(reply, 0, body).summary;
  return `${asked} → ${answer}${why ? `: ${why}` : ''}`;
}

/** Undefined where no state changed. */
export function describeChange(before: Snapshot, after: Snapshot): string | undefined {
  const changes: string[] = [];
  const { authentication, buffer } = after.value;
  if (levelOf(before) !== levelOf(after)) changes.push(`Level ${levelOf(before)} → ${levelOf(after)}`);
  if (before.value.authentication !== authentication) {
    const cause = before.context.preCondition === after.context.preCondition ? '' : ` (${after.context.preCondition})`;
    changes.push(`Authentication ${before.value.authentication} → ${authentication}${cause}`);
  }
  if (before.value.buffer !== buffer) changes.push(`Buffer ${before.value.buffer} → ${buffer}`);
  return changes.length > 0 ? changes.join('; ') : undefined;
}
