import { JSDOM } from 'jsdom';
import { SerialPortMock } from 'serialport';
import { describe, expect, it } from 'vitest';
import { mockNodeHid, mockSerialPort, typeSwipe } from '../../emulator/index.ts';
import { closing } from '../command.ts';
import { framed, hex, newReader, nextEvent, VISA_TEXT } from '../support.ts';
import { serialportHost, TRANSPORTS } from './hosts.ts';

const codes = (reader) => reader.warnings().map(({ code }) => code);

// The words are those of serialport_unix.cpp in @serialport/bindings-cpp, and of node-hid 3.4 with its hidapi.
describe('refuse-open', () => {
  it('keeps a listed serialport mock from opening', async () => {
    const reader = newReader();
    const { path } = closing(mockSerialPort(reader));
    reader.addFault({ type: 'refuse-open', count: 1 });
    expect(await SerialPortMock.list()).toMatchObject([{ path }]);
    await expect(serialportHost(SerialPortMock, path)).rejects.toThrow(`Error: Permission denied, cannot open ${path}`);
    closing(await serialportHost(SerialPortMock, path));
    expect([reader.status().hosts, codes(reader)]).toEqual([1, []]);
  });

  it.each([
    [undefined, "Failed to open a device with path '/dev/hidraw0': Permission denied"],
    ['windows', 'open_device: (0x00000005) Access is denied.'],
    ['macos', 'hid_open_path: failed to open IOHIDDevice from mach entry: (0xE00002E2) (iokit/common) not permitted'],
  ])('keeps a listed node-hid device from opening on %s', async (platform, words) => {
    const reader = newReader({ interface: 'usb-hid' });
    const hid = mockNodeHid(reader, { platform });
    reader.addFault({ type: 'refuse-open', count: 2 });
    const [{ path }] = hid.devices();
    expect(() => new hid.HID(path)).toThrow(new TypeError(`cannot open device with path ${path}: ${words}`));
    await expect(hid.HIDAsync.open(0x0acd, 0x2010)).rejects.toThrow(
      new Error(`cannot open device with vendor id 0xacd and product id 0x2010: ${words}`),
    );
    closing(new hid.HID(path));
    expect([reader.status().hosts, codes(reader)]).toEqual([1, []]);
  });

  it.each(Object.keys(TRANSPORTS).filter((name) => name !== 'mock'))('ends as fault-not-fired on %s', async (name) => {
    const reader = newReader({ interface: name === 'usbip' ? 'usb-hid' : 'rs232' });
    reader.addFault({ type: 'refuse-open' });
    closing(await closing(await TRANSPORTS[name](reader)).open());
    await reader.hostConnected();
    expect(codes(reader)).toEqual(['fault-not-fired']);
  });
});

describe('hang', () => {
  it.each(Object.keys(TRANSPORTS).filter((name) => name !== 'usbip'))(
    'leaves %s open and silent until a power cycle',
    async (name) => {
      const reader = newReader();
      const host = closing(await closing(await TRANSPORTS[name](reader)).open());
      reader.addFault({ type: 'hang' });
      await Promise.all([nextEvent(reader, ({ type }) => type === 'fault'), host.write(framed('52 7E'))]);
      expect(reader.swipe('amex')).toMatchObject({ reason: 'hung', hosts: 1 });
      reader.powerCycle();
      reader.swipe();
      expect(String(await host.take(VISA_TEXT.length))).toBe(VISA_TEXT);
    },
  );

  it('leaves a HID device open, with no reply and no report', () => {
    const reader = newReader({ interface: 'usb-hid' });
    const device = new (mockNodeHid(reader).HID)('/dev/hidraw0');
    reader.addFault({ type: 'hang' });
    device.sendFeatureReport([0, ...framed('52 7E')]);
    reader.swipe();
    expect([hex(device.getFeatureReport(0, 9)), device.readTimeout(0)]).toEqual(['', []]);
  });
});

describe('typeSwipe', () => {
  async function typed(fault, set = {}) {
    const field = new JSDOM('<input>').window.document.querySelector('input');
    const reader = newReader({ interface: 'usb-keyboard', set });
    reader.addFault(fault);
    await typeSwipe(field, reader, { track2: '123456789' });
    return field.value;
  }

  it('types nothing while the reader hangs', async () => {
    expect(await typed({ type: 'hang' })).toBe('');
  });

  it('loses keys to a slow host, until the character delay is long enough', async () => {
    const lossy = await typed({ type: 'slow-host', ms: 10 });
    expect(lossy).toMatch(/^;\d{1,5}\??$/);
    expect(await typed({ type: 'slow-host', ms: 10 }, { characterDelay: '20ms' })).toBe(';123456789?');
  });
});
