import { Socket } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ManualClock } from '../../emulator/firmware/clock.ts';
import { SecureMagClient, serveTcp } from '../../emulator/index.ts';
import { afterNextPoll, RUNNING_CLOCK } from '../../emulator/system/wall-clock.ts';
import { closing, dial } from '../command.ts';
import { bytes, eventsOf, framed, hex, newReader, nextEvent, VISA, VISA_TEXT } from '../support.ts';
import { TRANSPORTS } from './hosts.ts';

async function connected(name, options, baud) {
  const reader = newReader(options);
  const transport = closing(await TRANSPORTS[name](reader));
  return { reader, host: closing(await transport.open(baud)) };
}

describe.each(['tcp', 'mock', 'pty'].filter((name) => TRANSPORTS[name]))('the %s byte stream', (name) => {
  it('carries every byte value both ways', async () => {
    const { host } = await connected(name);
    for (let first = 0; first < 256; first += 8) {
      const block = [0xd2, 9, 8, ...Array.from({ length: 8 }, (_, index) => first + index)];
      host.write(Buffer.concat([framed([0x53, ...block]), framed('52 D2')]));
      expect(await host.take(16)).toEqual(Buffer.of(6, 6, ...framed(block)));
    }
  });

  it('takes a client from the factory to a decrypted level 4 swipe', async () => {
    const { reader, host } = await connected(name);
    const client = new SecureMagClient(host.stream);
    await client.injectKeys();
    await client.enableEncryption('aes');
    await client.authenticate({ sessionId: '0102030405060708' });
    reader.swipe();
    expect(await client.nextSwipe()).toMatchObject({ clear: VISA, cipher: 'aes', sessionId: '0102030405060708' });
  });

  it('obeys XOFF and XON', async () => {
    const { reader, host } = await connected(name);
    await Promise.all([nextEvent(reader, ({ message }) => message.includes('XOFF')), host.write(bytes('13'))]);
    reader.swipe();
    expect(await reader.written()).toBe(false);
    host.write(bytes('11'));
    expect((await host.take(VISA_TEXT.length)).toString()).toBe(VISA_TEXT);
    expect(await reader.written()).toBe(true);
  });

  it('loses output, and says so, when the client never reads', async () => {
    const { reader, host } = await connected(name, { interface: 'usb-hid' });
    host.stream.pause();
    let lost = false;
    reader.on(({ message }) => {
      lost ||= message.includes('not reading');
    });
    for (let count = 0; count < 100_000 && !lost; count++) {
      reader.swipe('three-track');
      if (count % 500 === 0) await new Promise(setImmediate);
    }
    expect([lost, await reader.written()]).toEqual([true, false]);
  });

  if (name === 'tcp') return;
  it('gives garbage at the wrong baud rate, and the log says why', async () => {
    const { reader, host } = await connected(name, {}, 19200);
    const [{ message }] = await Promise.all([nextEvent(reader, ({ type }) => type === 'line'), reader.swipe()]);
    expect(message).toContain('19200 8N1 but the reader is at 9600 8N1');
    expect((await host.take(40)).toString()).not.toContain('4111');
  });
});

describe('TCP', () => {
  it('answers a client that has already closed its own side', async () => {
    const { host } = await connected('tcp', { pacing: 'real', clock: 'real' });
    host.stream.end(framed('52 7E'));
    expect(hex(await host.rest())).toBe('06027E0131034F');
  });

  it('gives a swipe to every client whose connect has returned, accepted or not, and to no later one', async () => {
    const reader = newReader();
    const { open } = closing(await TRANSPORTS.tcp(reader));
    const early = await Promise.all(Array.from({ length: 20 }, () => open()));
    // Node accepts one connection in each turn, so most of them are still waiting.
    expect(reader.swipe().hosts).toBeLessThanOrEqual(20);
    const late = await open();
    await reader.written();
    reader.unplug();
    const received = await Promise.all([...early, late].map(async (host) => String(await host.rest())));
    expect(received).toEqual([...Array(20).fill(VISA_TEXT), '']);
  });

  it('tells apart the swipes before and after a connection, though the event loop never ran', async () => {
    const reader = newReader();
    const { open } = closing(await TRANSPORTS.tcp(reader));
    reader.swipe('amex');
    const opening = open();
    reader.swipe();
    reader.unplug();
    expect(String(await (await opening).rest())).toBe(VISA_TEXT);
  });

  it('counts no connection of its own where a socket has no address until it has connected', async () => {
    const real = Socket.prototype._getsockname;
    const spy = vi.spyOn(Socket.prototype, '_getsockname').mockImplementation(function () {
      return this.connecting ? { address: '0.0.0.0', port: 0 } : real.call(this);
    });
    onTestFinished(() => spy.mockRestore());
    const reader = newReader();
    closing(await TRANSPORTS.tcp(reader));
    const events = eventsOf(reader);
    for (let round = 0; round < 3; round++) {
      reader.swipe();
      await reader.written();
    }
    expect(events.map(({ type }) => type)).toEqual(Array(3).fill('swipe'));
  });

  it('refuses a 65th host, and says so', async () => {
    const reader = newReader();
    const { open } = closing(await TRANSPORTS.tcp(reader));
    const refusal = nextEvent(reader, ({ type }) => type === 'line');
    await Promise.all(Array.from({ length: 65 }, () => open()));
    expect([(await refusal).message, reader.swipe().hosts]).toEqual([expect.stringContaining('takes 64 hosts'), 64]);
  });
});

it('ends a wait for new-host that began before a TCP client came only once the client has had time to flush', async () => {
  const clock = new ManualClock();
  const after = vi.spyOn(RUNNING_CLOCK, 'after').mockImplementation((ms, callback) => clock.after(ms, callback));
  onTestFinished(() => after.mockRestore());
  const reader = newReader();
  const { port } = closing(await serveTcp(reader));
  const ended = vi.fn();
  const waiting = reader.until('new-host', { timeoutMs: 60_000 }).then(ended);
  // A wait first lets the listener catch up, so this one ends after the other has begun.
  await reader.until('disconnected');
  await dial(port);
  await reader.hostConnected();
  clock.advance(199);
  await afterNextPoll();
  expect(ended).not.toHaveBeenCalled();
  clock.advance(1);
  await waiting;
});
