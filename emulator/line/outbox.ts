import type { Timer } from '../firmware/clock.ts';
import { type Endpoint, type Flow, PATIENCE_MS, UNREAD_LIMIT_BYTES } from './endpoint.ts';

export const BLOCK_OVERHEAD_BYTES = 64;

/** A shorter block is copied to take in the next piece, so that many small pieces cost little memory and one write. */
const BLOCK_BYTES = 4096;
/** Long enough for a host to wake up and read what came before. */
const GAP_MS = 2;
const RETRY_MS = 10;

interface Block {
  bytes: Buffer;
  apart: boolean;
  label: unknown;
}

/** Keeps what an endpoint has not taken yet, in bounded memory, and keeps the pieces of a split apart. */
export class Outbox {
  /** How many bytes the endpoint has yet to take. */
  unsent = 0;
  readonly #endpoint: Endpoint;
  readonly #act: (work: () => void) => void;
  readonly #blocks: Block[] = [];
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

  /** What is pushed in one turn leaves together, so back-to-back frames stay so. Gives false where there is no room. */
  push(bytes: Buffer, apart: boolean, label?: unknown): boolean {
    const isFull = (): boolean => this.unsent + this.#blocks.length * BLOCK_OVERHEAD_BYTES >= UNREAD_LIMIT_BYTES;
    if (isFull()) this.flush();
    if (isFull()) return false;
    const last = this.#blocks.at(-1);
    const joins = last && !apart && last.label === label && last.bytes.length < BLOCK_BYTES;
    if (joins) last.bytes = Buffer.concat([last.bytes, bytes]);
    else this.#blocks.push({ bytes: Buffer.from(bytes), apart, label });
    this.unsent += bytes.length;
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
    for (let block = this.#blocks[0]; block; this.#blocks.shift(), block = this.#blocks[0]) {
      if (block.apart) {
        block.apart = false;
        this.#flushIn(GAP_MS, true);
        return;
      }
      const taken = this.#endpoint.offer(block.bytes, block.label);
      this.unsent -= taken;
      if (taken > 0) this.#refusals = 0;
      if (taken === block.bytes.length) continue;
      block.bytes = block.bytes.subarray(taken);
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
    this.unsent = 0;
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
}
