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
/** Answers a setup packet and its data. */
type ControlPipe = (setup: Buffer, data: Buffer) => Buffer | undefined;

const REPORT_TYPE = { input: 1, output: 2, feature: 3 };

/** Endpoint 0. */
export function controlPipe(device: UsbDevice, pollingInterval: number): ControlPipe {
  const { mode } = device;
  const state = { configuration: 1, idle: 0, protocol: 1 };
  const store = (name: keyof typeof state, value: number): Buffer => {
    state[name] = value;
    return NO_BYTES;
  };
  /** A full-speed device must stall the request for a device qualifier, type 6. */
  const getDescriptor: Handler = (index, type) => {
    if (type === 1) return deviceDescriptor(mode);
    if (type === 2 && index === 0) return configurationDescriptor(mode, pollingInterval);
    if (type === 3) return stringDescriptor(mode, index);
    if (type === 0x21) return hidDescriptor(mode);
    return type === 0x22 ? reportDescriptor(mode) : undefined;
  };
  const getReport: Handler = (_id, type) => {
    if (type === REPORT_TYPE.feature) return device.getFeature();
    return type === REPORT_TYPE.input ? Buffer.alloc(device.reportBytes) : undefined;
  };
  const setReport: Handler = (_id, type, data) => {
    if (type === REPORT_TYPE.feature) device.setFeature(data);
    else if (type === REPORT_TYPE.output && mode === 'usb-keyboard') device.setLeds(byteAt(data, 0));
    else return undefined;
    return NO_BYTES;
  };
  // By their numbers in USB 2.0 chapter 9 and HID 1.11 chapter 7.
  const standard: Record<number, Handler> = {
    0: () => Buffer.alloc(2), // GET_STATUS
    1: () => NO_BYTES, // CLEAR_FEATURE
    5: () => NO_BYTES, // SET_ADDRESS
    6: getDescriptor,
    8: () => Buffer.of(state.configuration),
    9: (number) => (number > 1 ? undefined : store('configuration', number)),
    10: () => Buffer.of(0), // GET_INTERFACE
    11: (alternative) => (alternative === 0 ? NO_BYTES : undefined), // SET_INTERFACE
  };
  const hid: Record<number, Handler> = {
    1: getReport,
    2: () => Buffer.of(state.idle),
    3: () => Buffer.of(state.protocol),
    9: setReport,
    10: (_id, duration) => store('idle', duration),
    11: (protocol) => store('protocol', protocol),
  };
  return ([requestType = 0, request = 0, low = 0, high = 0], data) =>
    [standard, hid][(requestType >> 5) & 3]?.[request]?.(low, high, data);
}
