import { EventEmitter } from 'node:events';
import type { HidDevice, HidDeviceInfo } from './device.ts';

/** Takes the place of node-hid's `HIDAsync`. */
export class AsyncHidDevice extends EventEmitter {
  readonly #device: HidDevice;

  constructor(device: HidDevice) {
    super();
    this.#device = device;
    const forward = (report: Buffer): boolean => this.emit('data', report);
    device.on('error', (error) => this.emit('error', error));
    this.on('newListener', (event) => {
      if (event === 'data' && this.listenerCount('data') === 0) device.on('data', forward);
    });
    this.on('removeListener', (event) => {
      if (event === 'data' && this.listenerCount('data') === 0) device.off('data', forward);
    });
  }

  async getDeviceInfo(): Promise<HidDeviceInfo> {
    return this.#device.getDeviceInfo();
  }

  async sendFeatureReport(data: readonly number[] | Uint8Array): Promise<number> {
    return this.#device.sendFeatureReport(data);
  }

  async getFeatureReport(reportId: number, length: number): Promise<Buffer> {
    return Buffer.from(this.#device.getFeatureReport(reportId, length));
  }

  async write(data: readonly number[] | Uint8Array): Promise<number> {
    return this.#device.write(data);
  }

  /** Gives undefined when the time runs out. */
  read(timeoutMs?: number): Promise<Buffer | undefined> {
    return new Promise((resolve, reject) => {
      const done = (error: Error | null, report?: Buffer): void => {
        clearTimeout(timer);
        this.#device.cancelRead(done);
        if (error) reject(error);
        else resolve(report);
      };
      const timer = timeoutMs === undefined || timeoutMs < 0 ? undefined : setTimeout(done, timeoutMs, null);
      this.#device.read(done);
    });
  }

  async setNonBlocking(nonBlocking: boolean): Promise<void> {
    this.#device.setNonBlocking(nonBlocking);
  }

  pause(): void {
    this.#device.pause();
  }

  resume(): void {
    this.#device.resume();
  }

  async close(): Promise<void> {
    this.#device.close();
    this.removeAllListeners();
  }
}
