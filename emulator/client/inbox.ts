import type { Duplex } from 'node:stream';
import { ACK, byteAt, NO_BYTES, STATUS_WORDS } from '../../protocol/bytes.ts';
import { frame } from '../../protocol/commands/frames.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import type { InterfaceName } from '../../protocol/interfaces.ts';
import { type OptionsOf, option } from '../../protocol/options.ts';
import { type DecodedSwipe, emptySwipe } from '../../protocol/parse/decoded.ts';
import { PARSE_OPTIONS } from '../../protocol/parse/options.ts';
import { endsInTypedFrame, replyStart, swipeSize } from '../../protocol/parse/splitting.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import { TIMEOUT_MS } from '../../protocol/wait-options.ts';
import { Waiters } from '../../protocol/waiters.ts';
import type { Timer } from '../firmware/clock.ts';
import { Dispatcher } from '../line/dispatcher.ts';
import { afterNextPoll, WALL_CLOCK } from '../system/wall-clock.ts';
import { Questions } from './questions.ts';

const MOST_UNREAD_SWIPES = 10_000;
const LONGEST_SWIPE_BYTES = 64 * 1024;

export const CLIENT_OPTIONS = {
  ...PARSE_OPTIONS,
  /** How long to wait for a reply, or for the rest of a frame. Default 5000. */
  timeoutMs: TIMEOUT_MS,
  /** The silence that ends a clear or typed swipe, which has no framing. Default 150. */
  idleMs: TIMEOUT_MS,
  /** Adds the MAC to setting commands at level 4, for a reader that asks for it. */
  mac: option.flag(),
};
export type ClientOptions = OptionsOf<typeof CLIENT_OPTIONS>;

/** `error` is the stream's own, and `close` follows it. */
export type ClientEvent = ({ type: 'swipe' } & DecodedSwipe) | { type: 'close' } | { type: 'error'; message: string };

/** Cuts a stream into replies and swipes, however its reads fall. */
export class Inbox {
  readonly events = new Dispatcher<ClientEvent>(() => undefined);
  readonly #stream: Duplex;
  readonly options: ClientOptions & { interface: InterfaceName; timeoutMs: number; idleMs: number };
  readonly #swipes: DecodedSwipe[] = [];
  readonly #takers = new Waiters();
  readonly #questions = new Questions((body) => this.#stream.writable && this.#stream.write(frame(body)));
  #received = NO_BYTES;
  #failQuestion: ((error: Error) => void) | undefined;
  #silence: Timer | undefined;
  #ended = false;
  #cutting = false;

  constructor(stream: Duplex, options: ClientOptions) {
    this.#stream = stream;
    this.options = { interface: 'rs232', timeoutMs: 5000, idleMs: 150, ...options };
    stream.on('data', this.#onData).on('close', this.end).on('error', this.#onError);
  }

  /** Sends a command, and gives its reply. One at a time. */
  ask(body: Buffer): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const { timeoutMs } = this.options;
      let abandon: (() => void) | undefined;
      const fail = (error: Error): void => {
        timer.cancel();
        abandon?.();
        reject(error);
      };
      const fix = 'Check the port, the baud rate and flow control.';
      const late = (): void => fail(new SecureMagError('TIMEOUT', `No whole reply came within ${timeoutMs} ms`, fix));
      const timer = WALL_CLOCK.after(timeoutMs, late, true);
      this.#failQuestion = fail;
      if (this.#ended) return this.end();
      abandon = this.#questions.ask(body, (reply) => {
        timer.cancel();
        resolve(reply);
      });
    });
  }

  /** Gives undefined once the stream has closed. */
  async nextSwipe(timeoutMs?: number): Promise<DecodedSwipe | undefined> {
    let swipe: DecodedSwipe | undefined;
    const take = (): boolean => {
      swipe = this.#swipes.shift();
      return swipe !== undefined || this.#ended;
    };
    if (await this.#takers.until(take, WALL_CLOCK, { timeoutMs })) return swipe;
    throw new SecureMagError('TIMEOUT', `No swipe came within ${timeoutMs} ms`, 'Swipe a card, or wait longer.');
  }

  readonly end = (): void => {
    const wasOpen = !this.#ended;
    this.#ended = true;
    this.#silence?.cancel();
    this.#stream.off('data', this.#onData).off('close', this.end).off('error', this.#onError);
    this.#takeSwipe(this.#received.length);
    const cause = 'The stream closed before the reply came';
    this.#failQuestion?.(new SecureMagError('DISCONNECTED', cause, 'Connect again.'));
    this.#takers.wake();
    if (wasOpen) this.events.emit({ type: 'close' });
  };

  readonly #onError = ({ message }: Error): void => {
    this.events.emit({ type: 'error', message });
    this.end();
  };

  readonly #onData = (chunk: Buffer): void => {
    this.#silence?.cancel();
    this.#received = Buffer.concat([this.#received, chunk]);
    // A stream in this process may answer a marker before its write returns.
    if (this.#cutting) return;
    this.#cutting = true;
    try {
      this.#cut();
    } finally {
      this.#cutting = false;
    }
  };

  /** Takes the reply or swipe that the bytes start with. Gives false if it is not all here. */
  #takeNext(name: InterfaceName): boolean {
    const received = this.#received;
    if (this.#inReply) {
      const length = this.#questions.take(received);
      if (length === undefined && this.#received === received) return false;
      this.#received = this.#received.subarray(length);
      return true;
    }
    const size = swipeSize(received, name) ?? (this.#questions.pending ? replyStart(received, name) : -1);
    if (size > 0 && size <= received.length) this.#takeSwipe(size);
    else if (received.length > LONGEST_SWIPE_BYTES) this.#takeSwipe(received.length);
    else return false;
    return true;
  }

  #cut(): void {
    const name = this.options.interface;
    while (this.#received.length > 0 && this.#takeNext(name));
    if (this.#received.length === 0) return;
    // The rest of a frame or a reply is worth a long wait. What has no framing is ended by a short silence.
    const replying = this.#inReply && !this.#mayBeWholeRefusal;
    this.#awaitSilence(replying || swipeSize(this.#received, name) ? this.options.timeoutMs : this.options.idleMs);
  }

  get #inReply(): boolean {
    return this.#questions.pending && byteAt(this.#received, 0) in STATUS_WORDS;
  }

  /** A frame follows the NAK of a key message, unless the message was damaged on its way. */
  get #mayBeWholeRefusal(): boolean {
    return this.#inReply && this.#received.length === 1 && this.#received[0] !== ACK;
  }

  #awaitSilence(ms: number): void {
    const { timeoutMs } = this.options;
    const received = this.#received;
    const end = async (): Promise<void> => {
      // A busy process runs its timers before it reads what has been waiting.
      await afterNextPoll();
      if (this.#received !== received) return;
      // No frame followed the NAK. A zero after it tells `take` that the reply is whole.
      if (this.#mayBeWholeRefusal) this.#questions.take(Buffer.concat([received], 2));
      // A typed frame has a length too, but finding it means reading all the keys.
      if (ms < timeoutMs && endsInTypedFrame(received, this.options)) this.#awaitSilence(timeoutMs);
      else this.#takeSwipe(received.length);
    };
    this.#silence = WALL_CLOCK.after(ms, end, true);
  }

  #takeSwipe(size: number): void {
    const { items } = parseWire(this.#received.subarray(0, size), this.options);
    this.#received = this.#received.subarray(size);
    const swipes = items.filter((item) => item.kind === 'swipe');
    const junk = items.find((item) => item.kind === 'junk');
    if (swipes.length === 0 && junk)
      swipes.push({ ...emptySwipe('standard'), fields: junk.fields, problem: junk.problem });
    for (const swipe of swipes) {
      if (this.#swipes.push(swipe) > MOST_UNREAD_SWIPES) this.#swipes.shift();
      this.#takers.wake();
      this.events.emit({ type: 'swipe', ...swipe });
    }
  }
}
