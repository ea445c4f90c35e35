import { NO_BYTES } from '../../../protocol/bytes.ts';
import type { Parity } from '../../../protocol/wire/serial.ts';
import { cableOf, type Link, UNREAD_LIMIT_BYTES } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { afterNextPoll } from '../../system/wall-clock.ts';
import { Wakeup } from '../wakeup.ts';
import { isXonOrXoff, XON_XOFF_WARNING } from '../xon-xoff.ts';

// serialport's own types load only from CommonJS, so the few that are needed are stated here.
export interface OpenOptions extends Partial<typeof FLAGS> {
  path: string;
  baudRate: number;
  dataBits?: 5 | 6 | 7 | 8;
  parity?: string;
  stopBits?: 1 | 1.5 | 2;
}

export interface OpenPort {
  readonly openOptions: Required<OpenOptions>;
  isOpen: boolean;
  read(buffer: Buffer, offset: number, length: number): Promise<{ buffer: Buffer; bytesRead: number }>;
  write(buffer: Buffer): Promise<void>;
  update(options: { baudRate: number }): Promise<void>;
  set(signals: { rts?: boolean }): Promise<void>;
  get(): Promise<{ cts: boolean; dsr: boolean; dcd: boolean }>;
  getBaudRate(): Promise<{ baudRate: number }>;
  flush(): Promise<void>;
  drain(): Promise<void>;
  close(): Promise<void>;
}

const FORMAT = { dataBits: 8, stopBits: 1, parity: 'none' } as const;
const FLAGS = { lock: true, rtscts: false, xon: false, xoff: false, xany: false, hupcl: true };
const LONGEST_READ_BYTES = 1024;

/**
 * One open port, as serialport's binding interface has it. The mock binding's own port is not used, because it drops a
 * write at a close, and waits on `nextTick`, which fake timers stop.
 */
export class PortBinding implements OpenPort {
  readonly openOptions: Required<OpenOptions>;
  isOpen = true;
  /** As on the mock binding's own port. */
  lastWrite: Buffer | null = null;
  readonly link: Link;
  /** Like a driver's buffer, which keeps the pieces of a split in reads of their own. */
  #unread: Buffer[][] = [];
  #unreadBytes = 0;
  /** From `emitData`. Those are not the reader's, so they must not count as a swipe that went unread. */
  #addedBytes = 0;
  #hungUp = false;
  readonly #change = new Wakeup();

  constructor(reader: Reader, options: OpenOptions) {
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    const settings = { ...FORMAT, ...FLAGS, ...Object.fromEntries(given) } as Required<OpenOptions>;
    this.openOptions = settings;
    this.link = cableOf(reader).connect({
      receive: (bytes, { apart }) =>
        this.#unreadBytes >= UNREAD_LIMIT_BYTES ? this.link.reportOverrun() : this.#receive(bytes, apart),
      hangUp: () => {
        this.#hungUp = true;
        this.#change.wake();
      },
      serialFormat() {
        const { baudRate, dataBits, parity, stopBits } = settings;
        return { baud: baudRate, dataBits, parity: parity as Parity, stopBits };
      },
    });
  }

  /** Whether it keeps others from opening the port. A device that was plugged in again is a new one. */
  get locking(): boolean {
    return this.openOptions.lock && this.link.listening;
  }

  /** Adds bytes that the reader did not send, as on the mock binding's own port. */
  emitData(data: Buffer | string): void {
    this.#assertOpen();
    this.#addedBytes += Buffer.byteLength(data);
    this.#receive(Buffer.from(data), false);
  }

  async read(buffer: Buffer, offset: number, length: number): Promise<{ buffer: Buffer; bytesRead: number }> {
    this.#assertOpen();
    if (buffer.length < offset + length) throw new Error('buffer is too small');
    while (this.isOpen && !this.#hungUp && this.#unread.length === 0) await this.#change.next();
    if (!this.isOpen) throw Object.assign(new Error('Canceled'), { canceled: true });
    const next = this.#unread.shift();
    if (!next) throw new Error('The device was disconnected');
    const bytes = next.length > 1 ? Buffer.concat(next) : (next[0] ?? NO_BYTES);
    const bytesRead = bytes.copy(buffer, offset, 0, Math.min(length, LONGEST_READ_BYTES));
    if (bytesRead < bytes.length) this.#unread.unshift([bytes.subarray(bytesRead)]);
    this.#unreadBytes -= bytesRead;
    return { buffer, bytesRead };
  }

  /** The bytes leave at once, so a close that follows does not stop them. */
  async write(buffer: Buffer): Promise<void> {
    if (!Buffer.isBuffer(buffer)) throw new TypeError('"buffer" is not a Buffer');
    await this.#whileConnected(() => {
      this.lastWrite = Buffer.from(buffer);
      this.link.write(buffer);
    });
  }

  async update(options: { baudRate: number }): Promise<void> {
    if (typeof options?.baudRate !== 'number') throw new TypeError('"options.baudRate" is not a number');
    await this.#whileConnected(() => {
      this.openOptions.baudRate = options.baudRate;
      // The real binding empties the port when it changes speed.
      this.#purge('flushed');
    });
  }

  async set({ rts }: { rts?: boolean }): Promise<void> {
    await this.#whileConnected(() => rts === undefined || this.link.setRts(rts));
  }

  get(): Promise<{ cts: boolean; dsr: boolean; dcd: boolean }> {
    return this.#whileConnected(() => ({ cts: true, dsr: false, dcd: false }));
  }

  getBaudRate(): Promise<{ baudRate: number }> {
    return this.#whileConnected(() => ({ baudRate: this.openOptions.baudRate }));
  }

  flush(): Promise<void> {
    return this.#whileConnected(() => this.#purge('flushed'));
  }

  drain(): Promise<void> {
    return this.#whileConnected(() => undefined);
  }

  async close(): Promise<void> {
    this.#assertOpen();
    this.isOpen = false;
    this.#purge('closed');
    this.link.close();
    this.#change.wake();
  }

  #assertOpen(): void {
    if (!this.isOpen) throw new Error('Port is not open');
  }

  async #whileConnected<Result>(work: () => Result): Promise<Result> {
    this.#assertOpen();
    if (!this.#hungUp) return work();
    // A failed write closes the stream, so first let it read what came before the hang-up.
    await afterNextPoll();
    throw new Error('The device was disconnected');
  }

  #receive(given: Buffer, apart: boolean): void {
    const bytes = this.openOptions.xon ? Buffer.from(given.filter((byte) => !isXonOrXoff(byte))) : given;
    if (bytes.length < given.length) this.link.reportWrongSettings(XON_XOFF_WARNING);
    if (bytes.length === 0) return;
    if (apart || this.#unread.length === 0) this.#unread.push([]);
    this.#unread.at(-1)?.push(bytes);
    this.#unreadBytes += bytes.length;
    this.#change.wake();
  }

  #purge(how: 'flushed' | 'closed'): void {
    if (this.#unreadBytes > this.#addedBytes) this.link.reportUnread(how, this.#unreadBytes - this.#addedBytes);
    this.#unread = [];
    this.#unreadBytes = 0;
  }
}
