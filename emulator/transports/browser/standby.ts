import { cableOf } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { Attachment } from './attachment.ts';
import type { DevicePage } from './driver.ts';
import { webSerialShim } from './web-serial-shim.ts';
import { webHidShim } from './webhid-shim.ts';

const APIS = {
  serial: { shim: webSerialShim, device: 'a serial port', needs: 'rs232' },
  hid: { shim: webHidShim, device: 'a HID device', needs: 'usb-hid' },
};

export function whyNoDevice(api: keyof typeof APIS, reader: Reader): string {
  const { device, needs } = APIS[api];
  const { name } = cableOf(reader).port;
  return `looked for ${device}, but the reader's interface is ${name}. Set the reader option interface to '${needs}'.`;
}

/**
 * Gives the page an API with no device, for a reader of another interface. The browser's own would open a chooser that
 * nobody answers. This one answers at once, and the reader's log says why there is nothing.
 */
export function attachStandby(page: DevicePage, reader: Reader, api: keyof typeof APIS): Promise<void> {
  const why = (): string => whyNoDevice(api, reader);
  return new Attachment(reader, { api, exact: false, standby: true }).install(page, {
    shim: APIS[api].shim,
    inWorkers: false,
    newSession: () => ({ actions: {}, close: () => undefined }),
    watch: () => () => undefined,
    whyAbsent: why,
    whyFiltered: why,
  });
}
