import { byteAt, NO_BYTES } from '../../../protocol/bytes.ts';
import {
  configurationDescriptor,
  deviceDescriptor,
  hidDescriptor,
  reportDescriptor,
  stringDescriptor,
} from '../../../protocol/wire/descriptors.ts';
import type { UsbDevice } from '../usb-device.ts';

/** Gets the two bytes of the request's value. Gives its data, or undefined for a stall. */
type Handler = (low: number, high: number, data: Buffer) => Buffer | undefined;
/** Endpoint 0. */
export type ControlPipe = (setup: Buffer, data: Buffer) => Buffer | undefined;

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

/** A full-speed device must stall the request for a device qualifier, type 6. */
function descriptor({ mode }: UsbDevice, pollingInterval: number, type: number, index: number): Buffer | undefined {
  if (type === 1) return deviceDescriptor(mode);
  if (type === 2 && index === 0) return configurationDescriptor(mode, pollingInterval);
  if (type === 3) return stringDescriptor(mode, index);
  if (type === 0x21) return hidDescriptor(mode);
  return type === 0x22 ? reportDescriptor(mode) : undefined;
}

export function controlPipe(device: UsbDevice, pollingInterval: number): ControlPipe {
  const state = { configuration: 1, idle: 0, protocol: 1 };
  const store = (name: keyof typeof state, value: number): Buffer => {
    state[name] = value;
    return NO_BYTES;
  };
  const standard: Record<number, Handler> = {
    [STANDARD.getStatus]: () => Buffer.alloc(2),
    [STANDARD.clearFeature]: () => NO_BYTES,
    [STANDARD.setAddress]: () => NO_BYTES,
    [STANDARD.getDescriptor]: (index, type) => descriptor(device, pollingInterval, type, index),
    [STANDARD.getConfiguration]: () => Buffer.of(state.configuration),
    [STANDARD.setConfiguration]: (number) => (number > 1 ? undefined : store('configuration', number)),
    [STANDARD.getInterface]: () => Buffer.of(0),
    [STANDARD.setInterface]: (alternative) => (alternative === 0 ? NO_BYTES : undefined),
  };
  const hid: Record<number, Handler> = {
    [HID.getReport](_id, type) {
      if (type === REPORT_TYPE.feature) return device.getFeature();
      return type === REPORT_TYPE.input ? Buffer.alloc(device.reportBytes) : undefined;
    },
    [HID.setReport](_id, type, data) {
      if (type === REPORT_TYPE.feature) device.setFeature(data);
      else if (type === REPORT_TYPE.output && device.mode === 'usb-keyboard') device.setLeds(byteAt(data, 0));
      else return undefined;
      return NO_BYTES;
    },
    [HID.getIdle]: () => Buffer.of(state.idle),
    [HID.setIdle]: (_id, duration) => store('idle', duration),
    [HID.getProtocol]: () => Buffer.of(state.protocol),
    [HID.setProtocol]: (protocol) => store('protocol', protocol),
  };
  return ([requestType = 0, request = 0, low = 0, high = 0], data) =>
    [standard, hid][(requestType >> 5) & 3]?.[request]?.(low, high, data);
}
