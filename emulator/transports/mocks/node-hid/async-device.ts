import { EventEmitter } from 'node:events';
import { Waiters } from '../../../../protocol/waiters.ts';
import { afterNextPoll, WALL_CLOCK } from '../../../system/wall-clock.ts';
import { blockingMode, demand, featureRequest, type ReportData, reportData } from './arguments.ts';
import { announce, soon } from './device.ts';
import { Handle, type HidDeviceInfo, READ_FAILED } from './handle.ts';

/** Takes the place of node-hid's `HIDAsync`. As there, each call waits until the one before it is over. */
export class AsyncHidDevice extends EventEmitter {
  readonly #handle: Handle;
  #lastCall: Promise<unknown> = Promise.resolve();
  #endlessReads = 0;
  readonly #change = new Waiters();
  #flowing = false;
  #closed = false;

  constructor(handle: unknown) {
    super();
    if (!(handle instanceof Handle))
      throw new Error('HIDAsync cannot be constructed directly. Use HIDAsync.open() instead');
    this.#handle = handle;
    handle.onChange = () => {
      this.#change.wake();
      soon(() => this.#flow());
    };
    this.on('newListener', (event) => event === 'data' && soon(() => this.resume()));
    this.on('removeListener', (event) => {
      if (event === 'data' && this.listenerCount('data') === 0) soon(() => this.pause());
    });
  }

  async getDeviceInfo(): Promise<HidDeviceInfo> {
    return this.#inTurn(() => ({ ...this.#handle.info }));
  }

  async sendFeatureReport(...given: [data: ReportData]): Promise<number> {
    const data = reportData(given, 'need report (including id in first byte) only in sendFeatureReportAsync');
    return this.#inTurn(() => this.#handle.sendFeatureReport(data));
  }

  async getFeatureReport(...given: [reportId: number, length: number]): Promise<Buffer> {
    const request = featureRequest(given, 'Length parameter cannot be zero in getFeatureReport');
    return this.#inTurn(() => this.#handle.getFeatureReport(...request));
  }

  async write(...given: [data: ReportData]): Promise<number> {
    const data = reportData(given, 'HID write requires one argument');
    return this.#inTurn(() => this.#handle.write(data));
  }

  /** Gives an empty Buffer when the time runs out. That is real time, which fake timers do not move. */
  async read(...given: [timeoutMs?: number]): Promise<Buffer> {
    this.#assertOpen();
    demand(!this.#flowing, 'Cannot use read while async read is running');
    demand(given.length === 0 || typeof given[0] === 'number', 'time out parameter must be a number');
    const timeoutMs = (given[0] ?? -1) | 0;
    const endless = timeoutMs < 0 && !this.#handle.nonBlocking ? 1 : 0;
    const result = this.#inTurn(async () => {
      const ms = timeoutMs === -1 && this.#handle.nonBlocking ? 0 : timeoutMs;
      await this.#change.until(() => this.#handle.readable, WALL_CLOCK, { timeoutMs: ms < 0 ? undefined : ms });
      this.#endlessReads -= endless;
      return this.#handle.read();
    });
    this.#endlessReads += endless;
    return result;
  }

  async setNonBlocking(...given: [nonBlocking: number | boolean]): Promise<void> {
    const nonBlocking = blockingMode(given);
    return this.#inTurn(() => {
      this.#handle.nonBlocking = nonBlocking;
    });
  }

  pause(): void {
    this.#flowing = false;
  }

  resume(): void {
    if (this.listenerCount('data') === 0) return;
    this.#assertOpen();
    demand(!this.#flowing, 'read is already running');
    this.#flowing = true;
    this.#handle.onChange();
  }

  async close(): Promise<void> {
    demand(!this.#closed, 'device is already closed');
    const closing = this.#inTurn(() => this.#handle.close());
    this.#closed = true;
    this.#flowing = false;
    await closing;
    this.removeAllListeners();
  }

  #assertOpen(): void {
    demand(!this.#closed, 'device has been closed');
  }

  #inTurn<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    this.#assertOpen();
    if (this.#endlessReads > 0 && !this.#handle.readable)
      this.#handle.warn('A node-hid call waits behind a read() that has no timeout, until the next swipe.');
    // The event loop turns between calls, so a program that polls does not keep the reader's timers from firing.
    const result = this.#lastCall.then(work).finally(afterNextPoll);
    this.#lastCall = result.catch(() => undefined);
    return result;
  }

  #flow(): void {
    while (this.#flowing && this.listenerCount('data') > 0 && this.#handle.readable) {
      const report = this.#handle.takeReport();
      this.#flowing = report !== undefined;
      // This class gives its read error as a string.
      announce(this, () => this.#closed, report ? 'data' : 'error', report ?? READ_FAILED);
    }
  }
}
