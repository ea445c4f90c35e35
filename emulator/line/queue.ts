import type { Fault } from '../faults/fault-options.ts';
import type { Stop, Transmission } from '../faults/transmission.ts';
import type { Clock, Timer } from '../firmware/clock.ts';
import type { Loss } from '../journal/fates.ts';
import type { SwipeEntry } from '../journal/swipe-entry.ts';
import type { Flow } from './endpoint.ts';

/** Where some bytes stand in their message. */
export interface Piece {
  transmission: Transmission;
  /** Whether a split falls before them, and after them. */
  apart: boolean;
  split: boolean;
  last: boolean;
}

export interface Recipient {
  /** It only overhears: a message is not kept for its sake once the host that it was for has left. */
  readonly passive?: boolean;
  /** This message is being queued for it. */
  expect?(transmission: Transmission): void;
  deliver(bytes: Buffer, piece: Piece): void;
  /** The rest of this message will never come. */
  drop?(transmission: Transmission, loss: Loss): void;
  /** This swipe would have been for it, but a fault left nothing to send. */
  forgo?(swipe: SwipeEntry): void;
}

export interface QueueSetup {
  clock: Clock;
  paced: boolean;
  isHeld(): boolean;
  cutPower(fault: Fault): void;
  /** Runs what a timer causes. */
  onTimer(fire: () => void): void;
}

interface Entry {
  transmission: Transmission;
  stops: readonly Stop[];
  to: readonly Recipient[];
}

/** Beyond these, replies are lost and swipes refused, so that a host that holds the line cannot use up memory. */
const MOST_QUEUED = 1024;
const MOST_QUEUED_BYTES = 16 * 1024 * 1024;
/** Keeps rounding from holding back a unit that is exactly due. */
const ROUNDING_MS = 1e-4;

function cutsPower({ stops }: Entry): boolean {
  return stops.some(({ cut }) => cut);
}

/** Output in the order that it leaves, and whom it is for. A reply never lands in the middle of a swipe. */
export class Queue {
  readonly #setup: QueueSetup;
  #entries: Entry[] = [];
  #bytes = 0;
  #offset = 0;
  #nextStop = 0;
  #apart = false;
  /** When the next unit may start. It advances by arithmetic, so late timers do not slow the line. */
  #freeAt = 0;
  #resting = true;
  #timer: Timer | undefined;
  #pumping = false;

  constructor(setup: QueueSetup) {
    this.#setup = setup;
  }

  get flow(): Flow {
    if (this.#entries.length === 0) return 'idle';
    return this.#setup.isHeld() ? 'held' : 'flowing';
  }

  get full(): boolean {
    return this.#entries.length >= MOST_QUEUED || this.#bytes >= MOST_QUEUED_BYTES;
  }

  /** With pacing, a swipe that is going out keeps the next one off, and so does a power cut that is on its way. */
  get busy(): boolean {
    const blocks = (entry: Entry): boolean => entry.transmission.kind === 'swipe' || cutsPower(entry);
    return this.full || (this.#setup.paced && this.#entries.some(blocks));
  }

  get cutsPower(): boolean {
    return this.#entries.some(cutsPower);
  }

  owes(recipient: Recipient, kind?: 'swipe'): boolean {
    return this.#entries.some((entry) => entry.to.includes(recipient) && (!kind || entry.transmission.kind === kind));
  }

  send(transmission: Transmission, to: readonly Recipient[]): void {
    const { output, stops } = transmission;
    if (output.bytes.length === 0) return;
    for (const recipient of to) recipient.expect?.(transmission);
    const pauses = this.#setup.paced ? output.pauses : [];
    const all = pauses.length > 0 ? [...pauses, ...stops].sort((left, right) => left.at - right.at) : stops;
    this.#entries.push({ transmission, stops: all, to });
    this.#bytes += output.bytes.length;
    this.pump();
  }

  /** From here on, `newcomer` also gets what is queued for `recipient`. */
  share(recipient: Recipient, newcomer: Recipient): void {
    for (const entry of this.#entries) if (entry.to.includes(recipient)) entry.to = [...entry.to, newcomer];
  }

  /** Takes a recipient off all that is queued. With `drop`, what was for it alone goes, unless it cuts the power. */
  remove(recipient: Recipient, drop: boolean): void {
    const alone = ({ to }: Entry): boolean => to.every((other) => other === recipient || other.passive);
    const kept = this.#entries.filter((entry) => {
      if (!entry.to.includes(recipient)) return true;
      const stays = !drop || !alone(entry) || cutsPower(entry);
      for (const each of stays ? [recipient] : entry.to) each.drop?.(entry.transmission, 'host-left');
      entry.to = entry.to.filter((other) => other !== recipient);
      return stays;
    });
    this.#keep(kept);
  }

  clear(loss: Loss = 'power'): void {
    for (const { transmission, to } of this.#entries) for (const recipient of to) recipient.drop?.(transmission, loss);
    this.#keep([]);
  }

  /** Goes on as if this much more time had passed. */
  skip(ms: number): void {
    this.#freeAt -= ms;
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
    if (!this.#timer) this.#resting = true;
  }

  #keep(entries: Entry[]): void {
    if (entries[0] !== this.#entries[0]) {
      this.#offset = 0;
      this.#nextStop = 0;
      this.#apart = false;
      this.#resting = true;
    }
    this.#entries = entries;
    this.#bytes = entries.reduce((total, { transmission }) => total + transmission.output.bytes.length, 0);
    this.pump();
  }

  #step(): boolean {
    const [entry] = this.#entries;
    if (!entry || this.#setup.isHeld()) return false;
    const now = this.#setup.clock.now();
    if (this.#resting) this.#freeAt = now;
    this.#resting = false;
    const stop = entry.stops[this.#nextStop];
    return stop && stop.at <= this.#offset ? this.#pass(stop, now) : this.#sendUpTo(stop, entry, now);
  }

  #pass(stop: Stop, now: number): boolean {
    if (stop.cut && now + 2 * ROUNDING_MS < this.#freeAt) return this.#sleep(this.#freeAt - now);
    this.#nextStop++;
    this.#freeAt += stop.ms;
    this.#apart ||= stop.apart === true;
    if (stop.cut) this.#setup.cutPower(stop.cut);
    return true;
  }

  #sendUpTo(stop: Stop | undefined, { transmission, to }: Entry, now: number): boolean {
    const { bytes, unitBytes } = transmission.output;
    const unitMs = this.#setup.paced ? transmission.output.unitMs : 0;
    const elapsed = now - this.#freeAt + 2 * ROUNDING_MS;
    if (elapsed < unitMs) return this.#sleep(this.#freeAt + unitMs - now);
    const due = unitMs > 0 ? Math.floor(elapsed / unitMs) * unitBytes : bytes.length;
    const start = this.#offset;
    const end = Math.min(start + due, stop?.at ?? bytes.length, bytes.length);
    this.#freeAt = unitMs > 0 ? this.#freeAt + ((end - start) / unitBytes) * unitMs : now;
    this.#offset = end;
    const last = end === bytes.length;
    if (last) {
      this.#entries.shift();
      this.#bytes -= bytes.length;
      this.#offset = 0;
      this.#nextStop = 0;
    }
    const sent = end - start === bytes.length ? bytes : bytes.subarray(start, end);
    const piece = { transmission, apart: this.#apart, split: stop?.apart === true && stop.at === end, last };
    for (const recipient of to) recipient.deliver(sent, piece);
    this.#apart = false;
    return true;
  }

  #sleep(ms: number): false {
    const { clock, onTimer } = this.#setup;
    this.#timer = clock.after(ms - ROUNDING_MS, () => onTimer(() => this.pump()), true);
    return false;
  }
}
