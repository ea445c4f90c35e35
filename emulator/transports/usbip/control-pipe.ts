import { byteAt, NO_BYTES } from '../../../protocol/bytes.ts';
import {
  configurationDescriptor,
  deviceDescriptor,
  hidDescriptor,
  reportDescriptor,
  stringDescriptor,
} from '../../../protocol/wire/descriptors.ts';
import type { UsbDevice } from '../usb-device.ts';

// USB 2.0 chapter 9 and HID 1.11 chapter 7.
const STANDARD = {
  getStatus: 0,
  clearFeature: 1,
  setAddress: 5,
  getDescriptor: 6,
  getConfiguration: 8,
  setConfiguration: 9,
  getInterface: 10,
  setInterface: 11,
};
const HID = { getReport: 1, getIdle: 2, getProtocol: 3, setReport: 9, setIdle: 10, setProtocol: 11 };
const REPORT_TYPE = { input: 1, output: 2, feature: 3 };

/** Endpoint 0. Each request gives its data, or undefined for a stall. */
export class ControlPipe {
  readonly #device: UsbDevice;
  readonly #pollingInterval: number;
  #configuration = 1;
  #idle = 0;
  #protocol = 1;

  constructor(device: UsbDevice, pollingInterval: number) {
    this.#device = device;
    this.#pollingInterval = pollingInterval;
  }

  request(setup: Buffer, data: Buffer): Buffer | undefined {
    const [requestType = 0, request = 0, low = 0, high = 0] = setup;
    const kind = (requestType >> 5) & 3;
    if (kind === 0) return this.#standard(request, low, high);
    return kind === 1 ? this.#hid(request, low, high, data) : undefined;
  }

  #standard(request: number, low: number, high: number): Buffer | undefined {
    switch (request) {
      case STANDARD.getDescriptor:
        return this.#descriptor(high, low);
      case STANDARD.getStatus:
        return Buffer.alloc(2);
      case STANDARD.getConfiguration:
        return Buffer.of(this.#configuration);
      case STANDARD.setConfiguration:
        if (low > 1) return undefined;
        this.#configuration = low;
        return NO_BYTES;
      case STANDARD.getInterface:
        return Buffer.of(0);
      case STANDARD.setInterface:
        return low === 0 ? NO_BYTES : undefined;
      default:
        return request === STANDARD.clearFeature || request === STANDARD.setAddress ? NO_BYTES : undefined;
    }
  }

  /** A full-speed device must stall the request for a device qualifier, type 6. */
  #descriptor(type: number, index: number): Buffer | undefined {
    const { mode } = this.#device;
    if (type === 1) return deviceDescriptor(mode);
    if (type === 2 && index === 0) return configurationDescriptor(mode, this.#pollingInterval);
    if (type === 3) return stringDescriptor(mode, index);
    if (type === 0x21) return hidDescriptor(mode);
    return type === 0x22 ? reportDescriptor(mode) : undefined;
  }

  #hid(request: number, low: number, high: number, data: Buffer): Buffer | undefined {
    const device = this.#device;
    switch (request) {
      case HID.getReport:
        if (high === REPORT_TYPE.feature) return device.getFeature();
        return high === REPORT_TYPE.input ? Buffer.alloc(device.reportBytes) : undefined;
      case HID.setReport:
        if (high === REPORT_TYPE.feature) device.setFeature(data);
        else if (high === REPORT_TYPE.output && device.mode === 'usb-keyboard') device.setLeds(byteAt(data, 0));
        else return undefined;
        return NO_BYTES;
      case HID.getIdle:
        return Buffer.of(this.#idle);
      case HID.setIdle:
        this.#idle = high;
        return NO_BYTES;
      case HID.getProtocol:
        return Buffer.of(this.#protocol);
      case HID.setProtocol:
        this.#protocol = low;
        return NO_BYTES;
      default:
        return undefined;
    }
  }
}
