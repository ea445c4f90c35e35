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
