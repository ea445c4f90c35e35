import type { Duplex } from 'node:stream';
import { byteAt, NO_BYTES } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { replyLength, STATUS_WORDS } from '../../protocol/host/commands.ts';
import { type DecodeOptions, decodeWire } from '../../protocol/host/decode.ts';
import { type DecodedSwipe, emptySwipe } from '../../protocol/host/decoded.ts';
import { replyStart, swipeSize } from '../../protocol/host/splitting.ts';
import type { InterfaceName } from '../../protocol/interfaces.ts';

const MOST_UNREAD_SWIPES = 10_000;
const LONGEST_SWIPE_BYTES = 64 * 1024;

interface Question {
  body: Buffer;
  settle(reply: Buffer | Error): void;
}

/** Cuts a stream into replies and swipes, however its reads fall. */
export class Inbox {
  readonly #stream: Duplex;
  readonly #options: DecodeOptions & { timeoutMs: number; idleMs: number };
  readonly #swipes: DecodedSwipe[] = [];
  readonly #takers: ((swipe: DecodedSwipe | undefined) => void)[] = [];
  #received = NO_BYTES;
  #question: Question | undefined;
  #silence: NodeJS.Timeout | undefined;
  #ended = false;

  constructor(stream: Duplex, options: DecodeOptions & { timeoutMs: number; idleMs: number }) {
    this.#stream = stream;
    this.#options = { ...options, interface: options.interface ?? 'rs232' };
    stream.on('data', this.#onData).on('close', this.end).on('error', this.end);
  }

  replyTo(body: Buffer): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const { timeoutMs } = this.#options;
      const settle = (reply: Buffer | Error): void => {
        clearTimeout(timer);
        this.#question = undefined;
        if (reply instanceof Error) reject(reply);
        else resolve(reply);
      };
      const late = (): void =>
        settle(
          new SecureMagError(
            'TIMEOUT',
            `No whole reply came within ${timeoutMs} ms`,
            'Check the port, the baud rate and flow control.',
          ),
        );
      const timer = setTimeout(late, timeoutMs);
      this.#question = { body, settle };
      if (this.#ended) this.end();
    });
  }

  /** Gives undefined once the stream has closed. */
  nextSwipe(timeoutMs?: number): Promise<DecodedSwipe | undefined> {
    if (this.#swipes.length > 0 || this.#ended) return Promise.resolve(this.#swipes.shift());
    return new Promise((resolve, reject) => {
      const take = (swipe: DecodedSwipe | undefined): void => {
        clearTimeout(timer);
        resolve(swipe);
      };
      const late = (): void => {
        this.#takers.splice(this.#takers.indexOf(take), 1);
        reject(new SecureMagError('TIMEOUT', `No swipe came within ${timeoutMs} ms`, 'Swipe a card, or wait longer.'));
      };
      const timer = timeoutMs === undefined ? undefined : setTimeout(late, timeoutMs);
      this.#takers.push(take);
    });
  }

  readonly end = (): void => {
    this.#ended = true;
    clearTimeout(this.#silence);
    this.#stream.off('data', this.#onData).off('close', this.end).off('error', this.end);
    this.#takeSwipe(this.#received.length);
    this.#question?.settle(
      new SecureMagError('DISCONNECTED', 'The stream closed before the reply came', 'Connect again.'),
    );
    for (const take of this.#takers.splice(0)) take(undefined);
  };

  readonly #onData = (chunk: Buffer): void => {
    clearTimeout(this.#silence);
    this.#received = Buffer.concat([this.#received, chunk]);
    const name = this.#options.interface ?? 'rs232';
    while (this.#received.length > 0) {
      const received = this.#received;
      const question = this.#question;
      if (question && (received[0] as number) in STATUS_WORDS) {
        const length = replyLength(question.body, received);
        if (length === undefined) break;
        this.#received = received.subarray(length);
        question.settle(received.subarray(0, length));
        continue;
      }
      const size = swipeSize(received, name) ?? (question ? replyStart(received, name) : -1);
      if (size > 0 && size <= received.length) this.#takeSwipe(size);
      else if (received.length > LONGEST_SWIPE_BYTES) this.#takeSwipe(received.length);
      else break;
    }
    if (this.#received.length > 0) this.#awaitSilence(name);
  };

  /** The rest of a frame or a reply is worth a long wait. What has no framing is ended by a short silence. */
  #awaitSilence(name: InterfaceName): void {
    const replying = this.#question && byteAt(this.#received, 0) in STATUS_WORDS;
    const ms = replying || swipeSize(this.#received, name) ? this.#options.timeoutMs : this.#options.idleMs;
    this.#silence = setTimeout(() => this.#takeSwipe(this.#received.length), ms);
  }

  #takeSwipe(size: number): void {
    const { items } = decodeWire(this.#received.subarray(0, size), this.#options);
    this.#received = this.#received.subarray(size);
    const swipes = items.filter((item) => item.kind === 'swipe');
    const junk = items.find((item) => item.kind === 'junk');
    if (swipes.length === 0 && junk)
      swipes.push({ ...emptySwipe('standard'), fields: junk.fields, problem: junk.problem });
    for (const swipe of swipes) {
      const take = this.#takers.shift();
      if (take) take(swipe);
      else if (this.#swipes.push(swipe) > MOST_UNREAD_SWIPES) this.#swipes.shift();
    }
  }
}
