import type { SerialFormat } from '../../protocol/wire/serial.ts';
import type { Clock } from '../firmware/clock.ts';

/** Output that a host has not read. Beyond this it is lost, as in a real port's overrun. */
export const UNREAD_LIMIT_BYTES = 1024 * 1024;
/** A host that takes nothing for this long is not reading. */
export const PATIENCE_MS = 1000;

/** Of output in one place: there is none, it needs only time, or it waits for a host. */
export type Flow = 'idle' | 'flowing' | 'held';

/** A host behind a byte stream that can fill up, such as a socket or a terminal. */
export interface Endpoint<Label = unknown> {
  /** Time in the world outside, which goes on whatever the reader's own clock does. */
  clock: Clock;
  /** Asked as a message is queued, with the format that it goes out in. Different labels never share an offer. */
  label?(format: SerialFormat | undefined): Label;
  /** Gives how many bytes it took. The line offers the rest again. */
  offer(bytes: Buffer, label?: Label): number;
  /** The line has let go of this host, and has handed over all that it will. */
  hangUp(): void;
  /** How many of the bytes that it took have certainly not been read by the POS. */
  unread?(): number;
  serialFormat?(): Partial<SerialFormat>;
}

/** A transport that outlives its connections. No listener runs in the middle of one of these. */
export interface Watcher {
  /** Connects and closes the hosts that have come and gone, as far as that can be seen without waiting. */
  look?(): void;
  /** Resolves once the rest of them are known to the line too. */
  admit?(): Promise<void>;
  /** Follows `look` when a swipe or a power cut is about to start. `admitted` says that `admit` has just resolved. */
  beforeSwipe?(admitted: boolean): void;
  onPower?(): void;
  onUsbMode?(): void;
  /** The reader was reset, so the rest of a message that was going out will never come. */
  onReset?(): void;
}
