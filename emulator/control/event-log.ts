import { toHex } from '../../protocol/bytes.ts';
import type { InterfaceName } from '../../protocol/interfaces.ts';
import { Waiters } from '../../protocol/waiters.ts';
import { TIMER_CLOCK } from '../firmware/clock.ts';
import type { ReaderEvent } from '../reader/events.ts';
import type { EventPage, NumberedEvent } from './answers.ts';

const MOST_EVENTS = 1000;
const EVENT_OVERHEAD_BYTES = 300;

function weightOf({ bytes = '', reply = '' }: NumberedEvent): number {
  return EVENT_OVERHEAD_BYTES + bytes.length + reply.length;
}

/** A reader's newest events, numbered from 1. */
export class EventLog {
  readonly #events: NumberedEvent[] = [];
  readonly #waiters = new Waiters();
  readonly #budget: () => number;
  #weight = 0;
  last = 0;
  closed = false;
  readonly wake = this.#waiters.wake;

  /** The budget is in bytes. It shrinks as a fleet grows. */
  constructor(budget: () => number) {
    this.#budget = budget;
  }

  add(event: ReaderEvent, ms: number, name: InterfaceName): void {
    const numbered = { id: ++this.last, ms: Math.round(ms), time: new Date().toISOString(), ...event } as NumberedEvent;
    // Hundreds of keystrokes would crowd the history, and the bytes hold them all.
    if (event.type === 'swipe') Object.assign(numbered, { interface: name, keys: undefined });
    if ('bytes' in event) numbered.bytes = toHex(event.bytes);
    if ('reply' in event) numbered.reply = toHex(event.reply);
    this.#events.push(numbered);
    this.#weight += weightOf(numbered);
    while (this.#events.length > MOST_EVENTS || (this.#weight > this.#budget() && this.#events.length > 1)) {
      this.#weight -= weightOf(this.#events.shift() as NumberedEvent);
    }
    this.wake();
  }

  after(id: number, type?: string): EventPage {
    const forgotten = this.last - this.#events.length;
    // A number that was never given out is from before a restart. How many events followed it there is not known.
    if (id > this.last) return { ...this.after(0, type), missed: Math.max(forgotten, 1) };
    const events = this.#events.slice(Math.max(id - forgotten, 0)).filter((event) => !type || event.type === type);
    return { events, last: this.last, missed: Math.max(forgotten - id, 0) };
  }

  /** Like `after`, but where there is nothing yet it waits up to `ms` for something. */
  async next(id: number, type: string | undefined, ms: number, signal: AbortSignal): Promise<EventPage> {
    // Each event wakes the wait, so only the newest need be looked at.
    const hasCome = (): boolean => this.after(Math.max(id, this.last - 1), type).events.length > 0;
    if (id <= this.last && this.after(id, type).events.length === 0) await this.until(hasCome, ms, signal);
    return this.after(id, type);
  }

  /** Waits up to `ms` for a condition, which is tried at each event and each `wake`. */
  async until(condition: () => boolean, ms: number, signal: AbortSignal): Promise<void> {
    if (ms > 0) await this.#waiters.until(() => this.closed || condition(), TIMER_CLOCK, { timeoutMs: ms, signal });
  }

  close(): void {
    this.closed = true;
    this.wake();
  }
}
