/** Output that a host has not read. Beyond this it is lost, as in a real port's overrun. */
export const UNREAD_LIMIT_BYTES = 1024 * 1024;

const BLOCK_BYTES = 16 * 1024;
const BLOCK_OVERHEAD_BYTES = 64;
/** Long enough for a host to wake up and read what came before. */
const GAP_MS = 2;

interface Block {
  buffer: Buffer;
  start: number;
  end: number;
  apart: boolean;
}

export interface Sink {
  /** Gives how many bytes it took. After fewer than all, the transport calls `flush` when it has room. */
  offer(bytes: Buffer): number;
  onOverrun(): void;
}

/** Keeps what a slow host has not taken, in bounded memory, and keeps the pieces of a split apart. */
export class Outbox {
  readonly #sink: Sink;
  readonly #blocks: Block[] = [];
  readonly #batch: Buffer[] = [];
  #batchBytes = 0;
  #size = 0;
  #gap: NodeJS.Timeout | undefined;
  #overrun = false;
  #whenEmpty: (() => void) | undefined;

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  /** What is pushed in one turn of the event loop leaves in one write, so frames that are back to back stay so. */
  push(bytes: Buffer, apart = false): void {
    if (apart || this.#batchBytes > BLOCK_BYTES) this.#sendBatch();
    if (apart) {
      this.#send(bytes, true);
      return;
    }
    this.#batchBytes += bytes.length;
    if (this.#batch.push(bytes) === 1) process.nextTick(this.#sendBatch);
  }

  /** For a reply, which its host is waiting for. */
  pushNow(bytes: Buffer, apart: boolean): void {
    this.#sendBatch();
    this.#send(bytes, apart);
  }

  readonly #sendBatch = (): void => {
    const batch = this.#batch.splice(0);
    this.#batchBytes = 0;
    if (batch.length > 0) this.#send(batch.length === 1 ? (batch[0] as Buffer) : Buffer.concat(batch), false);
  };

  #send(bytes: Buffer, apart: boolean): void {
    const rest = this.#blocks.length === 0 && !apart ? bytes.subarray(this.#sink.offer(bytes)) : bytes;
    if (rest.length === 0) return;
    const last = this.#blocks.at(-1);
    if (last && !apart && last.end + rest.length <= last.buffer.length) {
      last.end += rest.copy(last.buffer, last.end);
    } else if (this.#size < UNREAD_LIMIT_BYTES) {
      const buffer = Buffer.allocUnsafeSlow(apart ? rest.length : Math.max(rest.length, BLOCK_BYTES));
      this.#blocks.push({ buffer, start: 0, end: rest.copy(buffer), apart });
      this.#size += buffer.length + BLOCK_OVERHEAD_BYTES;
      if (apart && !last) this.flush();
    } else if (!this.#overrun) {
      this.#overrun = true;
      this.#sink.onOverrun();
    }
  }

  flush(): void {
    for (let block = this.#blocks[0]; block; block = this.#blocks[0]) {
      if (this.#gap) return;
      if (block.apart) {
        block.apart = false;
        this.#gap = setTimeout(() => {
          this.#gap = undefined;
          this.flush();
        }, GAP_MS);
        return;
      }
      block.start += this.#sink.offer(block.buffer.subarray(block.start, block.end));
      if (block.start < block.end) return;
      this.#blocks.shift();
      this.#size -= block.buffer.length + BLOCK_OVERHEAD_BYTES;
    }
    this.#overrun = false;
    const callback = this.#whenEmpty;
    this.#whenEmpty = undefined;
    callback?.();
  }

  whenEmpty(callback: () => void): void {
    this.#sendBatch();
    this.#whenEmpty = callback;
    this.flush();
  }

  clear(): void {
    clearTimeout(this.#gap);
    this.#gap = undefined;
    this.#batch.length = 0;
    this.#blocks.length = 0;
    this.#size = 0;
  }
}
