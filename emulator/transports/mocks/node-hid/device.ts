import { EventEmitter } from 'node:events';
import { reasonOf } from '../../../../protocol/errors.ts';
import { afterNextPoll } from '../../../system/wall-clock.ts';
import { areNumbers, blockingMode, demand, featureRequest, type ReportData, reportData } from './arguments.ts';
import { type Handle, type HidDeviceInfo, READ_FAILED } from './handle.ts';

type ReadCallback = (error: Error | null, report?: Buffer) => void;

/** Never in the middle of the call that caused it. A promise, because fake timers replace `nextTick`. */
export function soon(work: () => unknown): void {
  void Promise.resolve().then(work);
}

/** Emits what was read. A listener's error comes back as an `error` event. */
export function announce(device: EventEmitter, isClosed: () => boolean, event: 'data' | 'error', value: unknown): void {
  try {
    device.emit(event, value);
  } catch (error) {
    void afterNextPoll().then(() => isClosed() || device.emit('error', error));
  }
}

/** The synchronous class fails with nothing but TypeError. */
export function asTypeError<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new TypeError(reasonOf(error));
  }
}

/** Takes the place of node-hid's `HID`. As there, the first byte of a write or a feature report is the report ID. */
export class HidDevice extends EventEmitter {
  readonly #handle: Handle;
  /** There is one read at a time: the caller's own, or the one that feeds `data` listeners. */
  #pending: ReadCallback | undefined;
  #interrupted = false;
  #flowing = false;

  /** It takes a `Handle`, which is left out of the package's public types. */
  constructor(handle: unknown) {
    super();
    this.#handle = handle as Handle;
    this.#handle.onChange = () => soon(() => this.#finishRead());
    this.on('newListener', (event) => event === 'data' && soon(() => this.resume()));
  }

  getDeviceInfo(): HidDeviceInfo {
    return { ...this.#open().info };
  }

  sendFeatureReport(...given: [data: ReportData]): number {
    const data = reportData(given, 'need report (including id in first byte) only in sendFeatureReport');
    return asTypeError(() => this.#open().sendFeatureReport(data));
  }

  getFeatureReport(...given: [reportId: number, length: number]): number[] {
    const request = featureRequest(given, 'Length parameter must be greater than zero in getFeatureReport');
    return [...asTypeError(() => this.#open().getFeatureReport(...request))];
  }

  write(...given: [data: ReportData]): number {
    const data = reportData(given, 'HID write requires one argument');
    return asTypeError(() => this.#open('Cannot write to closed device').write(data));
  }

  read(callback: ReadCallback): void {
    if (this.#closed) throw new Error('Unable to read from a closed HID device');
    demand(typeof callback === 'function', 'need one callback function argument in read');
    demand(!this.#pending, 'read is already running');
    this.#pending = callback;
    this.#interrupted = false;
    this.#handle.onChange();
  }

  /** Returns at once: in one process, nothing could swipe while it waited. */
  readTimeout(...given: [timeoutMs: number]): number[] {
    demand(areNumbers(given, 1), 'readTimeout needs time out parameter');
    return [...asTypeError(() => this.#open().read())];
  }

  readSync(...given: []): number[] {
    demand(given.length === 0, 'readSync needs zero length parameter');
    const report = this.readTimeout(0);
    if (report.length === 0 && !this.#handle.nonBlocking)
      throw new Error('readSync would wait for ever: swipe first, or listen for "data"');
    return report;
  }

  setNonBlocking(...given: [nonBlocking: number | boolean]): void {
    this.#open().nonBlocking = blockingMode(given);
  }

  /** The read that is under way fails, and so a device with `data` listeners emits an `error`. */
  pause(): void {
    this.#flowing = false;
    this.#interrupted = true;
    this.#handle.onChange();
  }

  resume(): void {
    if (this.#flowing || this.listenerCount('data') === 0) return;
    this.#flowing = true;
    this.read((error, report) => this.#flow(error, report));
  }

  close(): void {
    this.removeAllListeners();
    demand(this.#flowing || !this.#pending, 'read is still running');
    this.#flowing = false;
    this.#pending = undefined;
    this.#handle.close();
  }

  get #closed(): boolean {
    return this.#handle.state === 'closed';
  }

  #open(failure = 'Cannot access closed device'): Handle {
    demand(!this.#closed, failure);
    return this.#handle;
  }

  #flow(error: Error | null, report?: Buffer): void {
    this.#flowing &&= !error && this.listenerCount('data') > 0;
    if (this.#flowing) this.read((...next) => this.#flow(...next));
    announce(this, () => this.#closed, error ? 'error' : 'data', error ?? report);
  }

  async #finishRead(): Promise<void> {
    // A real read takes long enough for `await once(device, 'data')` to listen again.
    if (this.#flowing && this.listenerCount('data') === 0) await afterNextPoll();
    const callback = this.#pending;
    if (!callback || !(this.#interrupted || this.#handle.readable)) return;
    this.#pending = undefined;
    const report = this.#interrupted ? undefined : this.#handle.takeReport();
    if (report) callback(null, report);
    else callback(new Error(READ_FAILED));
  }
}
