import type { Timer } from '../firmware/clock.ts';
import { type Endpoint, type Flow, PATIENCE_MS, UNREAD_LIMIT_BYTES } from './endpoint.ts';

export const BLOCK_OVERHEAD_BYTES = 64;

const BLOCK_BYTES = 16 * 1024;
/** Long enough for a host to wake up and read what came before. */
const GAP_MS = 2;
const RETRY_MS = 10;

interface Block {
  buffer: Buffer;
  start: number;
  end: number;
  apart: boolean;
  label: unknown;
}

/** Keeps what an endpoint has not taken yet, in bounded memory, and keeps the pieces of a split apart. */
export class Outbox {
  readonly #endpoint: Endpoint;
  readonly #act: (work: () => void) => void;
  readonly #blocks: Block[] = [];
  #size = 0;
  #unsent = 0;
  #timer: Timer | undefined;
  #inGap = false;
  #refusals = 0;
  #flushIsDue = false;
  #paused = true;

  /** It hands nothing over until `resume`. `act` runs what it does later, of its own accord. */
  constructor(endpoint: Endpoint, act: (work: () => void) => void) {
    this.#endpoint = endpoint;
    this.#act = act;
  }

  get flow(): Flow {
    if (this.#blocks.length === 0) return 'idle';
    return this.#refusals * RETRY_MS < PATIENCE_MS ? 'flowing' : 'held';
  }

  /** How many bytes the endpoint has yet to take. */
  get unsent(): number {
    return this.#unsent;
  }

  /**
   * What is pushed in one turn leaves in one write, so frames that are back to back stay so. Gives false where there
   * is no room.
   */
  push(bytes: Buffer, apart: boolean, label?: unknown): boolean {
    const last = this.#blocks.at(-1);
    if (last && !apart && last.label === label && last.end + bytes.length <= last.buffer.length) {
      last.end += bytes.copy(last.buffer, last.end);
      this.#unsent += bytes.length;
      return true;
    }
    if (this.#size >= UNREAD_LIMIT_BYTES) this.flush();
    if (this.#size >= UNREAD_LIMIT_BYTES) return false;
    // Most output is alone and leaves at once. Only a second piece is worth a block to gather more in.
    const gathers = last !== undefined && !apart;
    const buffer = gathers ? Buffer.allocUnsafeSlow(Math.max(bytes.length, BLOCK_BYTES)) : Buffer.from(bytes);
    this.#blocks.push({ buffer, start: 0, end: gathers ? bytes.copy(buffer) : bytes.length, apart, label });
    this.#size += buffer.length + BLOCK_OVERHEAD_BYTES;
    this.#unsent += bytes.length;
    if (!this.#flushIsDue) void this.#flushSoon();
    return true;
  }

  /** Hands bytes over at once, where nothing is ahead of them. Gives what is left to push. */
  offerNow(bytes: Buffer, label?: unknown): Buffer {
    return this.flow === 'idle' && !this.#paused ? bytes.subarray(this.#endpoint.offer(bytes, label)) : bytes;
  }

  resume(): void {
    this.#paused = false;
    this.flush();
  }

  flush(): void {
    if (this.#paused || this.#inGap || this.flow === 'idle') return;
    for (let block = this.#blocks[0]; block; block = this.#blocks[0]) {
      if (block.apart) {
        block.apart = false;
        this.#flushIn(GAP_MS, true);
        return;
      }
      const run = this.#nextRun();
      const taken = this.#endpoint.offer(run, block.label);
      this.#consume(taken);
      if (taken === run.length) continue;
      if (!this.#timer) this.#flushIn(this.flow === 'held' ? 10 * RETRY_MS : RETRY_MS, false);
      return;
    }
    this.clear();
  }

  clear(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
    this.#inGap = false;
    this.#blocks.length = 0;
    this.#size = 0;
    this.#unsent = 0;
    this.#refusals = 0;
  }

  /** A promise, because fake timers replace `nextTick` and `queueMicrotask`. */
  async #flushSoon(): Promise<void> {
    this.#flushIsDue = true;
    await undefined;
    this.#flushIsDue = false;
    this.#act(() => this.flush());
  }

  #flushIn(ms: number, isGap: boolean): void {
    this.#timer?.cancel();
    this.#inGap = isGap;
    const fire = (): void => {
      this.#timer = undefined;
      this.#inGap = false;
      if (!isGap) this.#refusals++;
      this.#act(() => this.flush());
    };
    this.#timer = this.#endpoint.clock.after(ms, fire, this.flow === 'flowing');
  }

  /** The first block, with the second where no gap parts them. */
  #nextRun(): Buffer {
    const unsent = ({ buffer, start, end }: Block): Buffer => buffer.subarray(start, end);
    const [first, second] = this.#blocks as [Block, Block?];
    const joins = second && !second.apart && second.label === first.label;
    return joins ? Buffer.concat([unsent(first), unsent(second)]) : unsent(first);
  }

  #consume(count: number): void {
    if (count > 0) this.#refusals = 0;
    for (let left = count, block = this.#blocks[0]; left > 0 && block; block = this.#blocks[0]) {
      const part = Math.min(left, block.end - block.start);
      block.start += part;
      left -= part;
      this.#unsent -= part;
      if (block.start < block.end) return;
      this.#blocks.shift();
      this.#size -= block.buffer.length + BLOCK_OVERHEAD_BYTES;
    }
  }
}
