import { NO_BYTES } from '../../../../protocol/bytes.ts';
import { FEATURE_REPORT_BYTES } from '../../../../protocol/wire/hid-reports.ts';
import { cableOf } from '../../../reader/cable.ts';
import type { Reader } from '../../../reader/types.ts';
import type { Platform } from '../../options.ts';
import { UsbDevice, usbModeOf } from '../../usb-device.ts';

/** An entry of node-hid's `devices()`. */
export interface HidDeviceInfo {
  vendorId: number;
  productId: number;
  path: string;
  serialNumber: string;
  manufacturer: string;
  product: string;
  release: number;
  interface: number;
  usagePage: number;
  usage: number;
}

/** Which of hidapi's drivers is imitated. `linux` is hidraw. */
export type Driver = Platform | 'libusb' | undefined;

const KEYBOARD_ON_WINDOWS =
  'Windows lets node-hid use only the feature reports of a keyboard. To read swipes, use usb-hid.';

export const READ_FAILED = 'could not read from HID device';

/** An open device as hidapi has it, under both of node-hid's classes. Its methods throw where hidapi gives -1. */
export class Handle {
  readonly reader: Reader;
  readonly info: HidDeviceInfo;
  state: 'open' | 'gone' | 'closed' = 'open';
  nonBlocking = false;
  /** Called when there is a report to take, or when there never will be. */
  onChange: () => void = () => undefined;
  readonly #driver: Driver;
  readonly #usb: UsbDevice;
  /** Windows keeps a keyboard's input and output reports to itself. */
  readonly #featuresOnly: boolean;
  /** What was unread when another handle seized the device. */
  readonly #earlier: Buffer[] = [];
  #seizedBy: Handle | undefined;

  constructor(reader: Reader, info: HidDeviceInfo, driver: Driver) {
    this.info = info;
    this.reader = reader;
    this.#driver = driver;
    this.#featuresOnly = driver === 'windows' && usbModeOf(reader) === 'usb-keyboard';
    const onReport = (): void => (this.#featuresOnly || this.#isCutOff ? this.#dropReports() : this.onChange());
    const onGone = (): void => {
      this.state = 'gone';
      this.onChange();
    };
    this.#usb = new UsbDevice(reader, { onReport, onGone, windows: driver === 'windows', pieces: true });
    this.#usb.link.open();
  }

  /** Whether a read would return at once. */
  get readable(): boolean {
    return this.#earlier.length > 0 || this.#usb.reports.length > 0 || this.#featuresOnly || this.state !== 'open';
  }

  /** The next report, which is empty if there is none yet, and undefined if there never will be. */
  takeReport(): Buffer | undefined {
    if (this.#featuresOnly) {
      this.warn(KEYBOARD_ON_WINDOWS);
      return undefined;
    }
    return this.#earlier.shift() ?? this.#usb.reports.shift() ?? (this.state === 'open' ? NO_BYTES : undefined);
  }

  read(): Buffer {
    const report = this.takeReport();
    if (!report) throw new Error('could not read data from device');
    return report;
  }

  /** The first byte is the report ID. */
  sendFeatureReport(data: Buffer): number {
    const numbered = this.#isNumbered(data[0] ?? 0);
    this.#check(data.length, numbered, 'could not send feature report to device');
    // Linux and macOS leave out only an ID of 0.
    this.#usb.setFeature(numbered && this.#driver ? data : data.subarray(1));
    return data.length;
  }

  getFeatureReport(reportId: number, length: number): Buffer {
    const numbered = this.#isNumbered(reportId);
    const failure = 'could not get feature report from device';
    this.#check(length, numbered, failure);
    if (this.#driver === 'windows' && length <= FEATURE_REPORT_BYTES) {
      const needed = `the report ID and ${FEATURE_REPORT_BYTES} bytes`;
      this.warn(`Windows needs room for ${needed}, but the POS asked for ${length}.`);
      throw new Error(failure);
    }
    const report = this.#usb.getFeature();
    const hidraw = this.#driver === undefined || this.#driver === 'linux';
    const bare = (numbered && this.#driver) || (hidraw && report.length === 0);
    return Buffer.from(bare ? report : [reportId, ...report]).subarray(0, length);
  }

  /** Only the keyboard has an output report: its LEDs. */
  write(data: Buffer): number {
    this.#check(data.length, false, 'Cannot write to hid device');
    if (this.#featuresOnly) this.warn(KEYBOARD_ON_WINDOWS);
    if (this.#usb.mode !== 'usb-keyboard' || this.#featuresOnly) throw new Error('Cannot write to hid device');
    this.#usb.setLeds(data[1] ?? 0);
    return data.length;
  }

  close(): void {
    this.state = 'closed';
    this.#usb.close();
  }

  /** As on macOS, it gets no reports and its calls fail until the other handle is closed. */
  cutOffBy(other: Handle): void {
    this.#earlier.push(...this.#usb.reports.splice(0));
    this.#seizedBy = other;
    this.warn('A later open has seized the reader, so macOS cuts off an earlier one that had nonExclusive.');
  }

  /** Writes to the reader's log. */
  warn(message: string): void {
    cableOf(this.reader).log(message);
  }

  get #isCutOff(): boolean {
    return this.#seizedBy?.state === 'open';
  }

  #dropReports(): void {
    this.#usb.reports.length = 0;
    this.#usb.link.reportLoss();
  }

  #isNumbered(reportId: number): boolean {
    if (reportId !== 0) this.warn(`The POS named feature report ${reportId}, but the reader's only report ID is 0.`);
    return reportId !== 0;
  }

  #check(length: number, numbered: boolean, failure: string): void {
    // hidraw wants the ID and at least one byte more.
    const short = length < (this.#driver === 'linux' ? 2 : 1);
    if (this.state !== 'open' || this.#isCutOff || short || (numbered && this.#driver === 'windows'))
      throw new Error(failure);
  }
}
