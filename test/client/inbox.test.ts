import { Duplex } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ManualClock } from '../../emulator/firmware/clock.ts';
import { SecureMagClient } from '../../emulator/index.ts';
import { afterNextPoll, WALL_CLOCK } from '../../emulator/system/wall-clock.ts';
import { ascii, bytes, dataReply, hex, MANUAL, newReader, VISA, VISA_TEXT } from '../support.ts';

const FRAME = bytes(MANUAL.swipes[0].frame);

/** A client whose reads the test makes, and whose silences pass on a manual clock. */
function listening(options = {}) {
  const clock = new ManualClock();
  const spy = vi.spyOn(WALL_CLOCK, 'after').mockImplementation((ms, callback) => clock.after(ms, callback));
  onTestFinished(() => spy.mockRestore());
  const written = [];
  const stream = new Duplex({ read() {}, write: (data, _, done) => done(void written.push(hex(data))) });
  const client = new SecureMagClient(stream, options);
  onTestFinished(() => client.close());
  const read = (data) => stream.emit('data', data);
  /** Lets the running silence end, and gives how long it was. */
  const silence = async () => {
    const ms = clock.msToNextTimer;
    clock.advance(ms);
    await afterNextPoll();
    return ms;
  };
  return { client, stream, clock, written, read, silence };
}

describe('silence', () => {
  it('of 150 ms ends a clear swipe, counted from its last read', async () => {
    const { client, clock, read, silence } = listening();
    read(ascii(VISA_TEXT.slice(0, 60)));
    clock.advance(149);
    read(ascii(VISA_TEXT.slice(60)));
    expect([await silence(), (await client.nextSwipe()).clear]).toEqual([150, VISA]);
  });

  it('does not end a swipe whose rest was waiting to be read', async () => {
    const { client, read, silence } = listening();
    read(ascii(VISA_TEXT.slice(0, 60)));
    const late = silence();
    read(ascii(VISA_TEXT.slice(60)));
    await late;
    await silence();
    expect((await client.nextSwipe()).clear).toEqual(VISA);
  });

  it('of 5 s ends a frame that is cut, and is not waited for after a whole one', async () => {
    const { client, clock, read, silence } = listening();
    read(FRAME.subarray(0, 100));
    expect([await silence(), (await client.nextSwipe()).problem.code]).toEqual([5000, 'cut-frame']);
    read(FRAME);
    expect([clock.msToNextTimer, (await client.nextSwipe()).problem]).toEqual([Number.POSITIVE_INFINITY, null]);
  });

  it('is waited for again where keystrokes stop within a frame', async () => {
    const { client, clock, read, silence } = listening({ interface: 'usb-keyboard' });
    const keys = newReader({ interface: 'usb-keyboard', level: 3 }).swipe().bytes;
    read(keys.subarray(0, 800));
    expect([await silence(), await silence(), clock.msToNextTimer]).toEqual([150, 5000, Number.POSITIVE_INFINITY]);
    expect((await client.nextSwipe()).problem.code).toBe('cut-frame');
    read(keys);
    expect([await silence(), clock.msToNextTimer]).toEqual([150, Number.POSITIVE_INFINITY]);
  });

  it('ends the bare NAK of a key message, which a frame could have followed', async () => {
    const { client, read, silence } = listening();
    const reply = client.send('46 46');
    await afterNextPoll();
    read(bytes('15'));
    expect([await silence(), await reply]).toEqual([150, bytes('15')]);
  });

  it('is long within a reply, and short after any other bytes', async () => {
    const { client, clock, read, silence } = listening();
    read(bytes('06 02'));
    expect(await silence()).toBe(150);
    const level = client.level();
    await afterNextPoll();
    read(ascii(VISA_TEXT));
    expect(await silence()).toBe(150);
    read(bytes('06 02 7E'));
    clock.advance(4000);
    await afterNextPoll();
    read(bytes('01 31 03 4F'));
    expect(await level).toBe(1);
  });
});

describe('bytes that are no swipe', () => {
  it('come as a swipe with a problem, unless a swipe is among them or they are a stray reply', async () => {
    const { client, read, silence } = listening();
    for (const data of ['\xaa\xbb', '\x06', VISA_TEXT + '\xaa'.repeat(40)]) {
      read(ascii(data));
      await silence();
    }
    client.close();
    const swipes = [];
    for await (const swipe of client.swipes()) swipes.push(swipe);
    expect(swipes).toMatchObject([
      { kind: 'swipe', format: 'standard', fields: [{ start: 0, end: 2 }], problem: { code: 'unrecognised' } },
      { clear: VISA, problem: null },
    ]);
  });

  it('are not kept beyond 64 KiB', () => {
    const { clock, read } = listening();
    read(Buffer.alloc(64 * 1024, 'x'));
    expect(clock.msToNextTimer).toBe(150);
    read(ascii('x'));
    expect(clock.msToNextTimer).toBe(Number.POSITIVE_INFINITY);
  });
});

it("sends hex or bytes, and shows in hex a value that is not one of the setting's", async () => {
  const { client, read, written } = listening();
  const answers = Promise.all([client.send('49'), client.send(Uint8Array.of(0x49)), client.get('prePan')]);
  for (const reply of ['06', '15', dataReply('49 01 09')]) {
    await afterNextPoll();
    read(bytes(reply));
  }
  expect([await answers, written]).toEqual([
    [bytes('06'), bytes('15'), '09'],
    ['02490348', '02490348', '025249031A'],
  ]);
});

it("takes a stream's error for its end", async () => {
  const { client, stream } = listening();
  stream.emit('error', new Error('gone'));
  await expect(client.nextSwipe()).rejects.toMatchObject({ code: 'DISCONNECTED' });
});
