import { once } from 'node:events';
import { promisify } from 'node:util';
import { runInNewContext } from 'node:vm';
import { MockBinding } from '@serialport/binding-mock';
import { SerialPort, SerialPortMock } from 'serialport';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { mockSerialPort } from '../../emulator/index.ts';
import { closing } from '../command.ts';
import { bytes, framed, gather, hex, newReader, nextEvent, refusal, VISA_TEXT } from '../support.ts';
import { newPty } from './hosts.ts';

const call = (port, method, ...values) => promisify(port[method]).call(port, ...values);
const SIDES = [
  ['the mock', SerialPortMock, mockSerialPort],
  ...(process.platform === 'linux' ? [['serialport on a pty', SerialPort, newPty]] : []),
];

describe.each(SIDES)('%s', (_, Port, serve) => {
  async function setUp() {
    const reader = newReader();
    const { path } = closing(await serve(reader));
    const open = async (options) => {
      const port = new Port({ path, baudRate: 9600, ...options });
      onTestFinished(() => new Promise((resolve) => port.close(resolve)));
      await once(port, 'open');
      return port;
    };
    return { reader, open };
  }

  it('refuses a second exclusive open, also once bytes have crossed, until the first is closed', async () => {
    const { reader, open } = await setUp();
    for (let round = 0; round < 3; round++) {
      const port = await open();
      const received = gather(port);
      for (let swipes = 0; swipes < 2; swipes++) {
        await expect(open()).rejects.toThrow('Resource temporarily unavailable Cannot lock port');
        reader.swipe();
        expect(String(await received.take(VISA_TEXT.length))).toBe(VISA_TEXT);
      }
      await call(port, 'close');
    }
    expect(reader.warnings()).toEqual([]);
  });

  it('delivers a command that a close follows', async () => {
    const { reader, open } = await setUp();
    const port = await open();
    const command = nextEvent(reader, ({ type }) => type === 'command');
    port.write(bytes('02 52 7E 03 2D'));
    // The real write runs on another thread, and on a busy machine the close sometimes overtakes it.
    if (Port === SerialPort) await call(port, 'drain');
    port.close();
    expect(hex((await command).bytes)).toBe('02527E032D');
  });

  it('locks the port until it is closed', async () => {
    const { open } = await setUp();
    const first = await open();
    await expect(open()).rejects.toThrow('Error Resource temporarily unavailable Cannot lock port');
    await call(await open({ lock: false }), 'close');
    await call(first, 'close');
    expect((await open()).isOpen).toBe(true);
  });

  it('needs a speed', async () => {
    const { open } = await setUp();
    await expect(open({ baudRate: 0 })).rejects.toThrow('"baudRate" is not a valid baudRate');
  });

  it('loses the bytes 11 and 13 of a frame when xon is set', async () => {
    const { reader, open } = await setUp();
    reader.send('53 D2 05 04 41 13 11 42');
    const port = await open({ xon: true });
    port.write(framed('52 D2'));
    expect(hex(await gather(port).take(8))).toBe('0602D20504414203');
  });

  it('follows a change of speed', async () => {
    const { reader, open } = await setUp();
    const port = await open({ baudRate: 19200 });
    await call(port, 'update', { baudRate: 9600 });
    reader.swipe();
    expect(String(await gather(port).take(VISA_TEXT.length))).toBe(VISA_TEXT);
  });

  it('closes as disconnected at an unplug, and cannot be opened until the reader is back', async () => {
    const { reader, open } = await setUp();
    const port = await open();
    const received = gather(port.on('error', () => {}));
    const closed = new Promise((resolve) => port.on('close', resolve));
    reader.swipe();
    await received.take(VISA_TEXT.length);
    reader.unplug();
    expect(await closed).toMatchObject({ disconnected: true });
    await expect(open()).rejects.toThrow('No such file or directory, cannot open');
    reader.plugIn();
    expect((await open()).isOpen).toBe(true);
  });
});

describe("the mock's list", () => {
  const { list } = SerialPortMock;
  const listed = async (path) => (await list()).filter((port) => port.path === path);

  it('has a reader only while it is plugged in and open, and keeps the ports of others', async () => {
    SerialPortMock.binding.createPort('/dev/printer');
    const reader = newReader();
    const first = mockSerialPort(reader, { path: 'COM7', usbVendorId: 0x0403, usbProductId: 0x6001 });
    expect(await listed('COM7')).toMatchObject([{ manufacturer: 'ID TECH', vendorId: '0403', productId: '6001' }]);
    const counts = [];
    for (const step of [
      () => reader.unplug(),
      () => reader.plugIn(),
      () => first.close(),
      () => closing(mockSerialPort(reader, { path: 'COM7' })),
      () => first.close(),
      () => reader.close(),
    ]) {
      await step();
      counts.push((await listed('COM7')).length);
    }
    expect(counts).toEqual([0, 1, 0, 1, 1, 0]);
    expect(await listed('/dev/printer')).toHaveLength(1);
    await once(new SerialPortMock({ path: '/dev/printer', baudRate: 9600 }), 'open');
    expect(Object.getOwnPropertySymbols(Object.prototype)).toEqual([]);
  });

  it.each([
    ['required', SerialPortMock.binding],
    ['imported', MockBinding],
  ])('loses a reader at a reset of the %s binding, and its path is free again', async (_, binding) => {
    const [old, reader] = [newReader(), newReader()];
    const first = mockSerialPort(old, { path: 'COM8' });
    binding.reset();
    old.powerCycle();
    expect([await listed('COM8'), await binding.list()]).toEqual([[], []]);
    await expect(binding.open({ path: 'COM8', baudRate: 9600 })).rejects.toThrow('Port does not exist');
    closing(mockSerialPort(reader, { path: 'COM8' }));
    await first.close();
    await binding.open({ path: 'COM8', baudRate: 9600 });
    expect([(await listed('COM8')).length, old.status().hosts, reader.status().hosts]).toEqual([1, 0, 1]);
  });

  it('gives the path of a closed reader to the next', async () => {
    const old = newReader();
    mockSerialPort(old, { path: 'COM9' });
    old.close();
    closing(mockSerialPort(newReader(), { path: 'COM9' }));
    expect(await listed('COM9')).toHaveLength(1);
  });

  it('needs both USB IDs or neither', () => {
    expect(refusal(() => mockSerialPort(newReader(), { usbVendorId: 1 }))).toMatch(/BAD_OPTION.*both/);
  });
});

it("delivers under fake timers, and takes another realm's bytes", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const reader = newReader();
  const port = new SerialPortMock({ path: closing(mockSerialPort(reader)).path, baudRate: 9600 });
  const received = gather(port);
  await once(port, 'open');
  reader.addFault({ type: 'split', size: 1 });
  reader.swipe();
  port.write(runInNewContext('Uint8Array.of(2, 0x49, 3, 0x48)'));
  expect(String(await received.take(VISA_TEXT.length + 1))).toBe(`${VISA_TEXT}\x06`);
});
