import { execFileSync } from 'node:child_process';
import { closeSync, readSync, rmSync, symlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { cableOf } from '../../emulator/reader/cable.ts';
import { bridgeTo } from '../../emulator/transports/device/bridge.ts';
import { serveDevice } from '../../emulator/transports/device/serve-device.ts';
import { openPty } from '../../emulator/transports/pty/native.ts';
import { closing } from '../command.ts';
import { fileWith, framed, hex, newReader, nextEvent, refusal, scratch, VISA_TEXT } from '../support.ts';
import { contractSuite, inbox } from './contract.ts';

/** An adapter at this path, with the till at the far end of its bridge. Closing it pulls the adapter out. */
function plugAdapter(path) {
  let { master, slavePath, reset } = openPty();
  reset();
  symlinkSync(slavePath, path);
  const received = inbox();
  const chunk = Buffer.alloc(4096);
  let wasOpen = false;
  const poll = setInterval(() => {
    try {
      for (;;) {
        // In packet mode, a first byte of 0 marks data.
        const count = readSync(master, chunk);
        if (chunk[0] !== 0) continue;
        received.add(chunk.subarray(1, count));
        wasOpen = true;
      }
    } catch ({ code }) {
      if (code === 'EAGAIN') wasOpen = true;
      else if (wasOpen) received.end();
    }
  }, 1);
  const close = () => {
    if (master === undefined) return;
    clearInterval(poll);
    rmSync(path, { force: true });
    closeSync(master);
    master = undefined;
  };
  onTestFinished(close);
  return { ...received, close, write: (data) => writeSync(master, data) };
}

describe.skipIf(process.platform !== 'linux')('a serial device', () => {
  // A cable cannot tell when a program opens the far end. What comes and goes here is the adapter.
  contractSuite('a serial device', {
    async serve(reader) {
      const path = join(scratch(), 'ttyUSB0');
      let adapter = plugAdapter(path);
      const transport = serveDevice(reader, path);
      await Promise.all([nextEvent(reader, ({ message }) => message === 'A host disconnected'), adapter.close()]);
      const open = async () => {
        await adapter.close();
        adapter = plugAdapter(path);
        return adapter;
      };
      return { ...transport, open };
    },
  });

  function onCable(options) {
    const path = join(scratch(), 'ttyUSB0');
    const [till, reader] = [plugAdapter(path), newReader(options)];
    closing(serveDevice(reader, path));
    const stty = () => execFileSync('stty', ['-F', path, '-a'], { encoding: 'utf8' }).split(/[\s;]+/);
    return { path, till, reader, stty };
  }

  // A pty keeps these flags, though it has no parity or data bits of its own.
  it.each([
    [{}, ['9600', '-parodd', '-cmspar', '-cstopb', '-crtscts', '-ixon', '-echo', '-opost', '-icrnl']],
    [{ baud: 1200, stopBits: 2, handshake: 'rts-cts' }, ['1200', 'cstopb', 'crtscts']],
    [{ baud: 115200, parity: 'odd' }, ['115200', 'parodd', '-cmspar']],
    [{ parity: 'mark' }, ['parodd', 'cmspar']],
    [{ parity: 'space' }, ['-parodd', 'cmspar']],
  ])('is set up for %o', (set, words) => {
    expect(onCable({ set }).stty()).toEqual(expect.arrayContaining(words));
  });

  it('does not answer, once plugged in, what was sent while it was unplugged', async () => {
    const { till, reader } = onCable();
    reader.swipe('blank');
    reader.unplug();
    till.write(framed('49'));
    reader.plugIn();
    reader.swipe();
    await reader.written();
    reader.unplug();
    expect((await till.rest()).toString()).toBe(VISA_TEXT);
  });

  it('refuses a port that it cannot make raw', () => {
    const path = join(scratch(), 'ttyUSB0');
    plugAdapter(path);
    vi.stubEnv('PATH', scratch());
    onTestFinished(() => vi.unstubAllEnvs());
    expect(refusal(() => serveDevice(newReader(), path))).toContain('stty could not set it up');
  });

  it('refuses a port that is missing, taken or no port, and a reader with no serial line', () => {
    const { path } = onCable();
    expect([
      refusal(() => serveDevice(newReader(), `${path}1`)),
      refusal(() => serveDevice(newReader(), path)),
      refusal(() => serveDevice(newReader(), fileWith('notes.txt', ''))),
      refusal(() => serveDevice(newReader({ interface: 'usb-hid' }), path)),
    ]).toEqual(
      ['no such file', 'another program has it open', 'not a serial port', 'usb-hid, which has no serial line'].map(
        (cause) => expect.stringContaining(cause),
      ),
    );
  });
});

/** What no pty has: a transmit queue that takes time to empty, and a CTS line. */
describe('a cable on a UART', () => {
  function onUart(options) {
    const uart = { cts: true, queued: 0, input: [], log: [] };
    const reader = newReader(options);
    const bridge = bridgeTo(cableOf(reader), 'COM5', {
      configure: ({ baud, parity, rtsCts }) => void uart.log.push(`${baud} ${parity}${rtsCts ? ' rts-cts' : ''}`),
      read: () => uart.input.shift() ?? Buffer.alloc(0),
      write(bytes) {
        uart.log.push(bytes.length > 1 ? bytes.toString() : hex(bytes));
        uart.queued += bytes.length;
        return bytes.length;
      },
      unsent: () => uart.queued,
      clearToSend: () => uart.cts,
      close: () => uart.log.push('closed'),
    });
    bridge.connect();
    const ask = (body) => {
      uart.input.push(framed(body));
      bridge.poll();
    };
    return { uart, reader, bridge, ask };
  }

  it('sends the ACK of a change at the old speed, and a swipe right behind it at the new', async () => {
    const { uart, reader, ask } = onUart();
    ask('53 41 01 37');
    reader.swipe();
    await undefined;
    expect(uart.log).toEqual(['9600 none', '06']);
    uart.queued = 0;
    expect(await reader.written()).toBe(true);
    expect(uart.log).toEqual(['9600 none', '06', '38400 none', VISA_TEXT]);
  });

  it('follows a change with no output after it, once the ACK has left', () => {
    const { uart, bridge, ask } = onUart();
    ask('53 43 01 31');
    bridge.poll();
    expect(uart.log).toEqual(['9600 none', '06']);
    uart.queued = 0;
    bridge.poll();
    expect(uart.log.at(-1)).toBe('9600 even');
  });

  it.each([
    ['rts-cts', false, '9600 none rts-cts'],
    ['xon-xoff', true, '9600 none'],
  ])('with handshake %s and CTS low, has written be %s', async (handshake, written, setting) => {
    const { uart, reader, bridge } = onUart({ set: { handshake } });
    uart.cts = false;
    bridge.poll();
    reader.swipe();
    expect([await reader.written(), uart.log.includes(VISA_TEXT)]).toEqual([written, written]);
    uart.cts = true;
    bridge.poll();
    expect([await reader.written(), uart.log]).toEqual([true, [setting, VISA_TEXT]]);
  });

  it('closes the port only once the driver has sent everything', async () => {
    const { uart, reader, bridge } = onUart();
    reader.swipe();
    reader.unplug();
    bridge.poll();
    expect(uart.log.at(-1)).toBe(VISA_TEXT);
    uart.queued = 0;
    bridge.poll();
    expect(uart.log.at(-1)).toBe('closed');
  });
});
