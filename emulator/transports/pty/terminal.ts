import { closeSync, readSync, writeSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import type { Connection } from '../../line/host.ts';
import type { WiredReader } from '../../line/wired-reader.ts';
import { systemCode } from '../../reader/files.ts';
import { reportOverrun } from '../listener.ts';
import { Outbox } from '../outbox.ts';
import type { PtyCalls } from './native.ts';

/** Nothing signals that a client has opened the slave, so the master is asked: often at first, then less. */
const FIRST_POLL_MS = 5;
const SLOWEST_POLL_MS = 80;
const WRITE_RETRY_MS = 10;

/** One pseudo-terminal, from plugging in to unplugging. Its clients come and go. */
export class Terminal {
  readonly slavePath: string;
  readonly #reader: WiredReader;
  readonly #calls: PtyCalls;
  readonly #master: number;
  readonly #outbox: Outbox;
  readonly #probe = Buffer.alloc(4096);
  #client: { connection: Connection; input: ReadStream } | undefined;
  #poll: NodeJS.Timeout | undefined;
  #retry: NodeJS.Timeout | undefined;

  constructor(reader: WiredReader, calls: PtyCalls) {
    this.#reader = reader;
    this.#calls = calls;
    ({ master: this.#master, slavePath: this.slavePath } = calls.open());
    calls.resetSlave(this.slavePath);
    this.#outbox = new Outbox({ offer: (bytes) => this.#write(bytes), onOverrun: () => reportOverrun(reader) });
    this.#pollIn(FIRST_POLL_MS);
  }

  #pollIn(ms: number): void {
    this.#poll = setTimeout(() => {
      this.#pollIn(Math.min(ms + 1, SLOWEST_POLL_MS));
      this.lookForClient();
    }, ms);
  }

  /** Reading the master fails with EIO while no client has the slave open, and with EAGAIN while one has. */
  readonly lookForClient = (): void => {
    if (this.#client || !this.#reader.available) return;
    const first = this.#read();
    if (!first) return;
    clearTimeout(this.#poll);
    const connection = this.#reader.connect({
      receive: (bytes, { apart }) => this.#outbox.push(bytes, apart),
      serialFormat: () => {
        const baud = this.#calls.baudOf(this.#master);
        return baud === undefined ? {} : { baud };
      },
    });
    // The stream closes its descriptor when the client leaves, so it gets a copy.
    const input = new ReadStream(this.#calls.duplicate(this.#master));
    this.#client = { connection, input };
    const leave = (): void => {
      if (this.#client?.input === input) this.#clientLeft();
    };
    input
      .on('data', (bytes) => connection.write(bytes))
      .on('error', leave)
      .on('end', leave);
    if (first.length > 0) connection.write(first);
  };

  close(): void {
    clearTimeout(this.#poll);
    this.#outbox.whenEmpty(() => undefined);
    this.#dropClient();
    closeSync(this.#master);
  }

  #read(): Buffer | undefined {
    // A failed read is routine here, and its stack trace would be most of an idle emulator's work.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      const count = readSync(this.#master, this.#probe);
      return count > 0 ? Buffer.from(this.#probe.subarray(0, count)) : undefined;
    } catch (error) {
      return systemCode(error) === 'EAGAIN' ? Buffer.alloc(0) : undefined;
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  }

  /** Never through the stream, whose writes to a master block the whole process once the client stops reading. */
  #write(bytes: Buffer): number {
    if (this.#retry) return 0;
    let written = 0;
    try {
      written = writeSync(this.#master, bytes);
    } catch (error) {
      if (systemCode(error) !== 'EAGAIN') return bytes.length;
    }
    if (written < bytes.length) {
      this.#retry = setTimeout(() => {
        this.#retry = undefined;
        this.#outbox.flush();
      }, WRITE_RETRY_MS);
    }
    return written;
  }

  #dropClient(): void {
    const client = this.#client;
    this.#client = undefined;
    clearTimeout(this.#retry);
    this.#retry = undefined;
    this.#outbox.clear();
    client?.input.destroy();
    client?.connection.close();
  }

  #clientLeft(): void {
    this.#dropClient();
    this.#pollIn(FIRST_POLL_MS);
    // A client that opened again at once has set the port up for itself.
    this.lookForClient();
    if (this.#client) return;
    try {
      this.#calls.resetSlave(this.slavePath);
    } catch (error) {
      if (systemCode(error) !== 'EBUSY') throw error;
    }
  }
}
