import { once } from 'node:events';
import * as real from 'node-hid';
import { describe, expect, it } from 'vitest';
import { mockNodeHid } from '../../emulator/index.ts';
import { bytes, hex, MANUAL, MANUAL_CARD, newReader } from '../support.ts';

const REPORT = MANUAL.swipes[0].frame.padEnd(1074, '0');

describe('the node-hid mock', () => {
  it('finds and opens devices by their IDs', () => {
    const hid = mockNodeHid(newReader({ interface: 'usb-keyboard' }));
    expect(hid.devices()).toMatchObject([{ vendorId: 0x0acd, productId: 0x2030, manufacturer: 'ID TECH' }]);
    expect(hid.devices(0x0acd, 0x2010)).toEqual([]);
    expect(() => new hid.HID(0x0acd, 0x2010)).toThrow('cannot open device');
  });

  it('emits a report for a swipe, exchanges feature reports, and fails at an unplug', async () => {
    const reader = newReader({ interface: 'usb-hid', level: 3 });
    const device = new (mockNodeHid(reader).HID)(0x0acd, 0x2010);
    reader.swipe(MANUAL_CARD);
    expect(hex((await once(device, 'data'))[0])).toBe(REPORT);
    expect(device.sendFeatureReport([0, ...bytes('02 52 7E 03 2D 00 00 00')])).toBe(9);
    expect([hex(device.getFeatureReport(0, 9)), device.getFeatureReport(0, 9)]).toEqual(['0006027E0133034D00', []]);
    device.on('data', () => {});
    reader.unplug();
    expect((await once(device, 'error'))[0].message).toBe('could not read from HID device');
  });

  it('has the async API too', async () => {
    const reader = newReader({ interface: 'usb-hid', level: 3 });
    const device = await mockNodeHid(reader).HIDAsync.open('/dev/hidraw0');
    expect(await device.read(0)).toBeUndefined();
    const [report] = await Promise.all([device.read(), reader.swipe(MANUAL_CARD)]);
    expect(hex(report)).toBe(REPORT);
    await device.close();
    expect(reader.status().hosts).toBe(0);
  });

  it('has every function of the real module', () => {
    const hid = mockNodeHid(newReader({ interface: 'usb-hid' }));
    expect(Object.keys(real.default).filter((name) => !(name in hid))).toEqual([]);
  });
});
