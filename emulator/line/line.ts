import type { WireOutput } from '../../protocol/wire/output.ts';
import type { SerialFormat } from '../../protocol/wire/serial.ts';
import type { Clock, Timer } from '../reader/clock.ts';

/** Something that happens before the byte at an offset goes out. */
export interface Stop {
  at: number;
  ms: number;
  /** What follows must reach the host in a read of its own. */
  apart?: boolean;
  action?: () => void;
}

export interface Transmission {
  output: WireOutput;
  stops: readonly Stop[];
  /** The format when it was queued: the ACK of a change of speed goes out at the old one. */
  serial: SerialFormat | undefined;
  /** A reply goes to the host that asked, and a swipe to all. */
  to: object | undefined;
  /** It and all before it go out without pacing. */
  hurried?: boolean;
}

export interface LineEnds {
  deliver(bytes: Buffer, transmission: Transmission, apart: boolean): void;
  isHeld(): boolean;
}

/** Beyond this, replies are lost and swipes refused, so that a host that holds the line cannot use up memory. */
const MOST_QUEUED = 1024;
/** Keeps rounding from holding back a unit that is exactly due. */
const ROUNDING_MS = 1e-4;

/** The queue of output. It sends one transmission at a time, so a reply never lands in the middle of a swipe. */
export class Line {
  readonly #clock: Clock;
  readonly #paced: boolean;
  readonly #ends: LineEnds;
  #queue: Transmission[] = [];
  #offset = 0;
  #nextStop = 0;
  #apart = false;
  #hurry = false;
  /** When the next unit may start. It advances by arithmetic, so late timers do not slow the line. */
  #freeAt = 0;
  #resting = true;
  #timer: Timer | undefined;
  #pumping = false;
  #waiters: (() => void)[] = [];

  constructor(clock: Clock, paced: boolean, ends: LineEnds) {
    this.#clock = clock;
    this.#paced = paced;
    this.#ends = ends;
  }

  get empty(): boolean {
    return this.#queue.length === 0;
  }

  get full(): boolean {
    return this.#queue.length >= MOST_QUEUED;
  }

  send(transmission: Transmission): void {
    const { output, stops } = transmission;
    if (output.bytes.length === 0) return;
    this.#hurry = transmission.hurried === true || (this.#hurry && !this.empty);
    const all: readonly Stop[] =
      this.#paced && !this.#hurry && output.pauses.length > 0 ? [...output.pauses, ...stops] : stops;
    this.#queue.push(
      all.length === 0 ? transmission : { ...transmission, stops: all.toSorted((left, right) => left.at - right.at) },
    );
    this.pump();
  }

  /** Drops what is queued for one host, or everything. */
  discard(to?: object): void {
    const [first] = this.#queue;
    this.#queue = this.#queue.filter((transmission) => to !== undefined && transmission.to !== to);
    if (this.#queue[0] !== first) {
      this.#offset = 0;
      this.#nextStop = 0;
      this.#resting = true;
    }
    this.pump();
  }

  /** Calls back once the queue is empty or a host holds the line. */
  whenSettled(callback: () => void): void {
    this.#waiters.push(callback);
    this.pump();
  }

  /** Sends all that is due. Call it when a hold may have ended. */
  pump(): void {
    if (this.#pumping) return;
    this.#pumping = true;
    this.#timer?.cancel();
    this.#timer = undefined;
    try {
      while (this.#step());
    } finally {
      this.#pumping = false;
    }
    if (this.#timer) return;
    this.#resting = true;
    if (this.#waiters.length > 0) for (const waiter of this.#waiters.splice(0)) waiter();
  }

  #step(): boolean {
    const [current] = this.#queue;
    if (!current || this.#ends.isHeld()) return false;
    const now = this.#clock.now();
    if (this.#resting) this.#freeAt = now;
    this.#resting = false;

    const stop = current.stops[this.#nextStop];
    if (stop && stop.at <= this.#offset) {
      if (stop.action && now + 2 * ROUNDING_MS < this.#freeAt) return this.#sleep(this.#freeAt - now);
      this.#nextStop++;
      this.#freeAt += stop.ms;
      this.#apart ||= stop.apart === true;
      stop.action?.();
      return true;
    }

    const { bytes, unitBytes } = current.output;
    const unitMs = this.#paced && !this.#hurry ? current.output.unitMs : 0;
    const elapsed = now - this.#freeAt + 2 * ROUNDING_MS;
    if (elapsed < unitMs) return this.#sleep(this.#freeAt + unitMs - now);
    const due = unitMs > 0 ? Math.floor(elapsed / unitMs) * unitBytes : bytes.length;
    const start = this.#offset;
    const end = Math.min(start + due, stop?.at ?? bytes.length, bytes.length);
    this.#freeAt = unitMs > 0 ? this.#freeAt + ((end - start) / unitBytes) * unitMs : now;
    this.#offset = end;
    if (end === bytes.length) {
      this.#queue.shift();
      this.#offset = 0;
      this.#nextStop = 0;
    }
    const apart = this.#apart;
    this.#apart = false;
    this.#ends.deliver(end - start === bytes.length ? bytes : bytes.subarray(start, end), current, apart);
    return true;
  }

  #sleep(ms: number): false {
    this.#timer = this.#clock.after(ms - ROUNDING_MS, () => this.pump(), true);
    return false;
  }
}
