import { once } from 'node:events';
import { runInNewContext } from 'node:vm';
import * as real from 'node-hid';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { mockNodeHid } from '../../emulator/index.ts';
import { bytes, eventsOf, framed, hex, MANUAL, MANUAL_CARD, newReader, nextEvent, refusal } from '../support.ts';
import CASES from '../system/guest/node-hid-cases.cjs';
import { contractSuite, inbox } from './contract.ts';

const REPORT = MANUAL.swipes[0].frame.padEnd(1074, '0');
const GET_LEVEL = [0, ...bytes('02 52 7E 03 2D 00 00 00')];

function setUp(options = {}, readerOptions = {}) {
  const reader = newReader({ interface: 'usb-hid', level: 3, ...readerOptions });
  const events = eventsOf(reader);
  const hid = mockNodeHid(reader, options);
  const log = () => events.map(({ message }) => message).join('\n');
  return { reader, hid, log, open: () => new hid.HID('/dev/hidraw0') };
}

function readsOf(device) {
  const read = device.readTimeout(0);
  return read.length > 0 ? [hex(read), ...readsOf(device)] : [];
}

// test/system/usb.system.ts runs these on the real node-hid, under Linux.
describe('the node-hid mock, like node-hid', () => {
  it.each(Object.keys(CASES))('%s', async (name) => {
    const { reader, hid } = setUp({ platform: 'linux' });
    const [run, expected] = CASES[name];
    expect(await run(hid, reader)).toEqual(expected);
  });

  it('has every function of the real module', () => {
    expect(Object.keys(real.default).filter((name) => !(name in setUp().hid))).toEqual([]);
  });
});

for (const [name, openDevice] of Object.entries({
  HID: (hid) => new hid.HID(0x0acd, 0x2010),
  HIDAsync: (hid) => hid.HIDAsync.open(0x0acd, 0x2010),
})) {
  contractSuite(`node-hid's ${name}`, {
    hid: true,
    serve: (reader) => ({
      // The mock has no life of its own.
      close: () => reader.close(),
      async open() {
        const device = await Promise.resolve(mockNodeHid(reader)).then(openDevice);
        const received = inbox();
        device.on('data', received.add).on('error', received.end);
        let closed = null;
        return { ...received, close: () => (closed ??= Promise.resolve(device.close())) };
      },
    }),
  });

  it(`delivers to ${name} under fake timers, and takes another realm's bytes`, async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'setImmediate', 'queueMicrotask'] });
    onTestFinished(() => vi.useRealTimers());
    const { reader, hid } = setUp();
    const device = await openDevice(hid);
    reader.swipe(MANUAL_CARD);
    reader.swipe();
    expect(hex((await once(device, 'data'))[0])).toBe(REPORT);
    expect((await once(device, 'data'))[0].length).toBe(537);
    await device.sendFeatureReport(runInNewContext(`Uint8Array.of(${GET_LEVEL})`));
    expect(hex(await device.getFeatureReport(0, 9))).toBe('0006027E0133034D00');
    await device.close();
    vi.useRealTimers();
  });
}

describe('a platform', () => {
  const LONG = [0, ...framed('53 D2 05 04 41 42 43 44')];

  it.each([
    [undefined, '000600000000000000', 'would cut'],
    ['linux', '000600000000000000', 'would cut'],
    ['windows', '00', 'has cut'],
  ])('%s answers an 11-byte feature report with %s, and the log warns', (platform, reply, warning) => {
    const { open, log } = setUp({ platform });
    const device = open();
    expect([device.sendFeatureReport(LONG), hex(device.getFeatureReport(0, 9))]).toEqual([12, reply]);
    expect(log()).toMatch(new RegExp(`feature report of 11 bytes.*Windows ${warning}`));
  });

  it('windows takes the same command in pieces, and no other report ID', () => {
    const { open, log } = setUp({ platform: 'windows' });
    const device = open();
    for (const piece of [LONG.slice(1, 9), LONG.slice(9)]) device.sendFeatureReport([0, ...piece]);
    expect(hex(device.getFeatureReport(0, 9))).toBe('000600000000000000');
    expect(log()).not.toContain('feature report of');
    expect(() => device.sendFeatureReport(GET_LEVEL.slice(1))).toThrow(TypeError);
    expect(log()).toContain("the reader's only report ID is 0");
  });

  it.each([
    [undefined, 'hidraw', []],
    ['linux', 'hidraw', []],
    ['linux', 'libusb', [0]],
    ['macos', 'hidraw', [0]],
    ['windows', 'hidraw', [0]],
  ])('%s with the driver type %s gives %j after a reply', (platform, type, end) => {
    const { hid, open } = setUp({ platform });
    hid.setDriverType(type);
    const device = open();
    device.sendFeatureReport(GET_LEVEL);
    expect([device.getFeatureReport(0, 9).length, device.getFeatureReport(0, 9)]).toEqual([9, end]);
  });

  it('windows opens a keyboard for feature reports alone, and the log says why', async () => {
    const { reader, hid, open, log } = setUp({ platform: 'windows' }, { interface: 'usb-keyboard' });
    expect(hid.devices()).toMatchObject([{ productId: 0x2030 }]);
    const device = open();
    device.sendFeatureReport(GET_LEVEL);
    expect(hex(device.getFeatureReport(0, 9))).toBe('0006027E0133034D00');
    reader.swipe();
    expect(await reader.written()).toBe(false);
    expect(() => device.readTimeout(0)).toThrow('could not read');
    expect(() => device.write([0, 2])).toThrow('Cannot write');
    expect(
      String(
        (
          await once(
            device.on('data', () => {}),
            'error',
          )
        )[0],
      ),
    ).toContain('could not read');
    expect(log()).toContain('only the feature reports of a keyboard');
  });

  it('windows refuses to fetch a feature report with no room for the ID and 8 bytes, and keeps the reply', () => {
    const { open, log } = setUp({ platform: 'windows' });
    const device = open();
    device.sendFeatureReport(GET_LEVEL);
    expect(() => device.getFeatureReport(0, 8)).toThrow('could not get feature report');
    expect(hex(device.getFeatureReport(0, 9))).toBe('0006027E0133034D00');
    expect(log()).toContain('the POS asked for 8');
  });

  it('macos opens a keyboard only with nonExclusive', () => {
    const { hid, open, log } = setUp({ platform: 'macos' }, { interface: 'usb-keyboard' });
    expect(open).toThrow('cannot open device');
    expect(log()).toContain('nonExclusive');
    expect(new hid.HID('/dev/hidraw0', { nonExclusive: true }).getDeviceInfo().productId).toBe(0x2030);
  });

  it('macos cuts off a shared handle for as long as a later one has seized the reader', () => {
    const { reader, hid, open } = setUp({ platform: 'macos' });
    const first = new hid.HID('/dev/hidraw0', { nonExclusive: true });
    reader.swipe(MANUAL_CARD);
    const second = open();
    reader.swipe();
    expect([readsOf(first), readsOf(second).length]).toEqual([[REPORT], 1]);
    expect(() => first.sendFeatureReport(GET_LEVEL)).toThrow('could not send');
    second.close();
    reader.swipe();
    expect([readsOf(first).length, first.sendFeatureReport(GET_LEVEL)]).toEqual([1, 9]);
  });

  it('macos lets one program have the device, unless it shares', () => {
    const { hid, open } = setUp({ platform: 'macos' });
    const first = open();
    expect(open).toThrow('cannot open device');
    first.close();
    new hid.HID('/dev/hidraw0', { nonExclusive: true });
    expect(open().getDeviceInfo().productId).toBe(0x2010);
  });

  it('must be a known one', () => {
    expect(refusal(() => setUp({ platform: 'windos' }))).toMatch(/BAD_OPTION.*windows/);
  });
});

describe('faults', () => {
  it('show a report in 64-byte pieces, each when it is due', () => {
    const { reader, open } = setUp();
    const device = open();
    reader.addFault({ type: 'split', size: 64, ms: 10, count: 1 });
    reader.swipe(MANUAL_CARD);
    const [first, ...rest] = REPORT.match(/.{1,128}/g);
    expect(readsOf(device)).toEqual([first]);
    reader.advanceClock(80);
    expect(readsOf(device)).toEqual(rest);
    reader.swipe();
    expect(readsOf(device).map(({ length }) => length / 2)).toEqual([537]);
  });

  it.each([
    ['usb-hid', 3],
    ['usb-hid', 1],
    ['usb-hid-magtek', 1],
  ])('show the report of %s at level %i twice', (name, level) => {
    const [sound, doubled] = [[], [{ type: 'duplicate', whole: true }]].map((faults) => {
      const { reader, open } = setUp({}, { interface: name, level });
      const device = open();
      for (const fault of faults) reader.addFault(fault);
      reader.swipe(MANUAL_CARD);
      return readsOf(device);
    });
    expect([sound.length, doubled]).toEqual([1, [...sound, ...sound]]);
  });

  it('double a report no further than the limit of a message', () => {
    const { reader } = setUp();
    for (let count = 0; count < 20; count++) reader.addFault({ type: 'duplicate', whole: true });
    expect(reader.swipe().bytes.length).toBe(512 * 537);
  });
});

describe('written is false', () => {
  it('when the host has left too many reports unread', async () => {
    const { reader, open, log } = setUp({}, { interface: 'usb-keyboard' });
    open();
    while (!log().includes('not reading')) reader.swipe('three-track');
    expect(await reader.written()).toBe(false);
  });

  it('for a swipe that is made while the reader becomes another device', async () => {
    const { reader, open } = setUp({}, { level: 1 });
    const device = open();
    device.sendFeatureReport([0, ...framed('53 23 01 31')]);
    reader.swipe();
    expect([await reader.written(), readsOf(device)]).toEqual([false, []]);
  });
});

describe('a change of USB mode', () => {
  function changeMode(fault) {
    const { reader, open } = setUp({}, { level: 1 });
    if (fault) reader.addFault(fault);
    const device = open();
    device.sendFeatureReport([0, ...framed('53 23 01 31')]);
    return { reader, ack: () => device.getFeatureReport(0, 9)[1] };
  }

  it('waits for its ACK to be read, and then the device goes', async () => {
    const { reader, ack } = changeMode();
    reader.advanceClock(1999);
    expect(ack()).toBe(6);
    await nextEvent(reader, ({ message }) => message === 'A host disconnected');
    expect(ack).toThrow('could not get feature report');
  });

  it('waits for an ACK that a fault delays', () => {
    const { reader, ack } = changeMode({ type: 'delay', ms: 1000, on: 'reply' });
    expect(ack()).toBeUndefined();
    reader.advanceClock(1000);
    expect(ack()).toBe(6);
  });

  it('waits no longer than 2 s', () => {
    const { reader, ack } = changeMode();
    reader.advanceClock(2000);
    expect(ack).toThrow('could not get feature report');
  });
});
