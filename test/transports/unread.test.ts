import { once } from 'node:events';
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import { SerialPort, SerialPortMock } from 'serialport';
import { describe, expect, it, onTestFinished } from 'vitest';
import { mockNodeHid, mockSerialPort, serveRfc2217, serveTcp, serveUsbIp } from '../../emulator/index.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { closing, dial } from '../command.ts';
import { bytes, framed, gather, MANUAL_CARD, newReader, nextEvent, VISA_TEXT } from '../support.ts';
import { newPty, TRANSPORTS, telnetHost } from './hosts.ts';

const LINUX = process.platform === 'linux';
const call = (port, method, ...values) => promisify(port[method]).call(port, ...values);
const warned = (reader) => reader.warnings().map(({ code, message }) => `${code}: ${message}`);
const unread = (swipes, how) => [
  expect.stringMatching(`^swipe-not-read: ${swipes} went unread.* ${how} its port\\. .+`),
];
const left = (reader) => nextEvent(reader, ({ message }) => message === 'A host disconnected');

async function swipe(reader, card = 'visa') {
  reader.swipe(card);
  expect(await reader.written()).toBe(true);
}

describe.each([
  ['the serialport mock', SerialPortMock, mockSerialPort],
  ...(LINUX ? [['a pty', SerialPort, newPty]] : []),
])('serialport on %s', (_, Port, serve) => {
  /** It reads through the binding, since the stream would read ahead. */
  async function setUp(options = {}, readerOptions = {}) {
    const reader = newReader(readerOptions);
    const { path } = closing(await serve(reader));
    const port = new Port({ path, baudRate: 9600, ...options });
    onTestFinished(() => new Promise((resolve) => port.close(resolve)));
    await once(port, 'open');
    await reader.hostConnected();
    const read = async (count) => {
      for (let got = 0; got < count; ) got += (await port.port.read(Buffer.alloc(count), 0, count - got)).bytesRead;
    };
    return { reader, port, read };
  }

  it.each([
    ['flush', 'flushed', true],
    ['close', 'closed', true],
    ['close', 'closed', false],
  ])('is warned of for a %s with the swipe unread (%s, lock %s)', async (method, how, lock) => {
    const { reader, port, read } = await setUp({ lock });
    await swipe(reader);
    await read(VISA_TEXT.length);
    await swipe(reader);
    await call(port, method);
    expect(warned(reader)).toEqual(unread('Swipe 2', how));
  });

  it.each([
    ['flush', VISA_TEXT.length],
    ['close', VISA_TEXT.length],
    ['flush', VISA_TEXT.length - 1],
    ['close', VISA_TEXT.length - 1],
  ])('is not for a %s after reading %i bytes, with a reply unread', async (method, count) => {
    const { reader, port, read } = await setUp();
    await swipe(reader);
    await read(count);
    await Promise.all([nextEvent(reader, ({ type }) => type === 'command'), port.port.write(framed('52 22'))]);
    await call(port, method);
    expect(warned(reader)).toEqual([]);
  });

  it.skipIf(Port === SerialPortMock)('has a swipe unread until it has read most of it', async () => {
    const { reader, read } = await setUp();
    const [link] = partsOf(reader).line.recipients;
    await swipe(reader);
    expect(link.unread).toBe(VISA_TEXT.length);
    await read(VISA_TEXT.length - 1);
    expect(link.unread).toBe(0);
  });

  it('is not for a flush that came just before the swipe', async () => {
    const { reader, port, read } = await setUp();
    await call(port, 'flush');
    await swipe(reader);
    await read(VISA_TEXT.length);
    await call(port, 'close');
    expect(warned(reader)).toEqual([]);
  });

  it.each([
    [{ baudRate: 19200 }, /^wrong-line-settings: .*19200.*9600/],
    [{ xon: true }, /^wrong-line-settings: .*XON\/XOFF/],
  ])('is told of the wrong settings %j', async (options, words) => {
    const { reader } = await setUp(options, { set: { preamble: '\x11' } });
    expect(warned(reader)).toEqual([]);
    await swipe(reader);
    expect(warned(reader)[0]).toMatch(words);
  });

  it('is not told of XON/XOFF while it has cost no byte', async () => {
    const { reader } = await setUp({ xon: true });
    await swipe(reader);
    expect(warned(reader)).toEqual([]);
  });
});

describe.skipIf(!LINUX)('a program that opens the pty as a file', () => {
  const open = (path) => openSync(path, constants.O_RDWR | constants.O_NOCTTY);

  it('is warned of for a swipe that is longer than the terminal counts', async () => {
    const reader = newReader({ interface: 'usb-keyboard', level: 3 });
    const port = open(closing(await newPty(reader)).path);
    expect(reader.swipe(MANUAL_CARD).bytes.length).toBeGreaterThan(4096);
    await reader.written();
    closeSync(port);
    expect(warned(reader)).toEqual(unread('Swipe 1', 'closed'));
  });

  it('is not, where another program that has the port open reads the swipe', async () => {
    const reader = newReader();
    const { path } = closing(await newPty(reader));
    const writer = open(path);
    await Promise.all([nextEvent(reader, ({ type }) => type === 'command'), writeSync(writer, framed('49'))]);
    const listener = open(path);
    await swipe(reader);
    expect(readSync(listener, Buffer.alloc(200))).toBe(VISA_TEXT.length);
    closeSync(writer);
    closeSync(listener);
    expect(warned(reader)).toEqual([]);
  });
});

describe('a TCP client', () => {
  it.skipIf(!LINUX)('is warned of when it closes with the swipe unread', async () => {
    const reader = newReader();
    const socket = connect(closing(await serveTcp(reader)).port, '127.0.0.1').pause();
    await Promise.all([once(socket, 'connect'), reader.hostConnected()]);
    await swipe(reader);
    expect(partsOf(reader).line.recipients[0].unread).toBe(VISA_TEXT.length);
    await Promise.all([left(reader), socket.destroy()]);
    expect(warned(reader)).toEqual([
      expect.stringMatching(/^swipe-not-read: Swipe 1 may have gone unread: .*TCP does not show/),
    ]);
  });

  // Another program's socket can move the system's count at the same moment.
  it.each(['end', 'destroy', 'resetAndDestroy'])(
    'is not when it has read, and calls %s',
    { retry: 3 },
    async (method) => {
      const reader = newReader();
      const socket = await dial(closing(await serveTcp(reader)).port);
      await swipe(reader);
      await gather(socket).take(VISA_TEXT.length);
      await Promise.all([left(reader), socket[method]()]);
      expect(warned(reader)).toEqual([]);
    },
  );
});

describe('an RFC 2217 client', () => {
  const PURGE_INPUT = 'FF FA 2C 0C 01 FF F0';

  it('is warned of when it purges a swipe that it had suspended', async () => {
    const reader = newReader();
    const socket = await dial(closing(await serveRfc2217(reader)).port);
    socket.write(bytes('FF FB 2C FF FA 2C 08 FF F0'));
    await reader.hostConnected();
    reader.swipe();
    socket.write(bytes(`${PURGE_INPUT} FF FA 2C 09 FF F0`));
    await gather(socket).match(/,p\x01/);
    expect(reader.warnings().map(({ code }) => code)).toEqual(['swipe-not-read']);
  });

  it('is not when it reads and then leaves', async () => {
    const reader = newReader();
    const host = await telnetHost(closing(await serveRfc2217(reader)).port);
    await swipe(reader);
    await host.take(VISA_TEXT.length);
    await Promise.all([left(reader), host.close()]);
    expect(warned(reader)).toEqual([]);
  });
});

describe('a USB host', () => {
  it.each([
    [0, unread('Swipes 1, 2', 'closed')],
    [1, unread('Swipe 2', 'closed')],
    [2, []],
  ])('that closes node-hid after %i reads of two swipes', (reads, warnings) => {
    const reader = newReader({ interface: 'usb-hid' });
    const device = new (mockNodeHid(reader).HID)('/dev/hidraw0');
    reader.swipe();
    reader.swipe();
    for (let count = 0; count < reads; count++) device.readSync();
    device.close();
    expect(warned(reader)).toEqual(warnings);
  });

  it('is not warned of for a report that it reads after an unplug', () => {
    const reader = newReader({ interface: 'usb-hid' });
    const device = new (mockNodeHid(reader).HID)('/dev/hidraw0');
    reader.swipe();
    reader.unplug();
    expect(device.readSync()).toHaveLength(537);
    device.close();
    expect(warned(reader)).toEqual([]);
  });

  it('is warned of when it detaches from USB/IP and never polled', async () => {
    const reader = newReader({ interface: 'usb-hid' });
    const socket = await dial(closing(await serveUsbIp(reader)).port);
    socket.write(Buffer.concat([bytes('0111 8003 00000000'), Buffer.from('1-1')], 40));
    await gather(socket).take(320);
    await swipe(reader);
    await once(socket.end(), 'close');
    expect(warned(reader)).toEqual(unread('Swipe 1', 'closed'));
  });

  it('is not when it has polled', async () => {
    const reader = newReader({ interface: 'usb-hid' });
    const host = await closing(await TRANSPORTS.usbip(reader)).open();
    await swipe(reader);
    await host.take(537);
    await host.close();
    expect(warned(reader)).toEqual([]);
  });
});
