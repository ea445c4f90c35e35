import { describe, expect, it, onTestFinished } from 'vitest';
import { bytes, framed, hex, MANUAL, MANUAL_CARD, newReader, nextEvent, VISA_TEXT } from '../support.ts';
import { playReactingHosts } from './reacting.ts';

/** What a host has received, in order, and whether it has been hung up on. */
export function inbox() {
  let held = Buffer.alloc(0);
  let over = false;
  let wake = () => {};
  const until = async (enough) => {
    while (!enough()) await new Promise((resolve) => (wake = resolve));
  };
  return {
    add(chunk) {
      held = Buffer.concat([held, Buffer.from(chunk)]);
      wake();
    },
    end() {
      over = true;
      wake();
    },
    /** The next bytes. Fewer, if the hang-up comes first. */
    async take(count) {
      await until(() => over || held.length >= count);
      const taken = held.subarray(0, count);
      held = held.subarray(count);
      return taken;
    },
    /** All that is left, once the hang-up has come. */
    async rest() {
      await until(() => over);
      return held;
    },
  };
}

/** A Node stream as a host of the suite. */
export function streamHost(stream, close) {
  const received = inbox();
  stream.on('error', () => {}).on('data', received.add);
  stream.on('end', received.end).on('close', received.end);
  return { ...received, stream, close, write: (data) => new Promise((resolve) => stream.write(data, resolve)) };
}

/** Takes the errors that nobody catches away from the test runner, for one test. */
export function uncaughtErrors() {
  const errors = [];
  const others = process.rawListeners('uncaughtException');
  const listener = (error) => errors.push(error.message);
  process.removeAllListeners('uncaughtException').on('uncaughtException', listener);
  onTestFinished(() => {
    process.off('uncaughtException', listener);
    for (const other of others) process.on('uncaughtException', other);
  });
  return errors;
}

/** The benchmark's long run sets these: how many readers play at once, and how many rounds each. */
const { SECUREMAG_READERS = 1, SECUREMAG_ROUNDS = 0 } = process.env;
const REPORT_BYTES = 537;
/** The first swipe of a new level 3 reader, from manual 10.6.1. */
const FRAME = bytes(MANUAL.swipes[0].frame);

/**
 * The delivery contract, which holds on every transport. No test waits for the `host` event before it swipes.
 *
 * `serve(reader)` gives `{ open, close }`. `open()` opens the port as a user's program would, and gives a host:
 * `{ take, rest }` of an inbox, `write(bytes)`, and `close()`. With `hid`, the reader is a USB HID one and the inbox
 * gets its input reports. With `shared`, a second host can open it. `skip` lists the points, 1 to 6, that the medium itself rules out.
 */
export function contractSuite(name, { serve, hid = false, shared = false, skip = [] }) {
  const onWire = (frame) => (hid ? Buffer.concat([frame], REPORT_BYTES) : frame);
  const SWIPE = hex(onWire(FRAME));
  const size = SWIPE.length / 2;

  async function setUp(options = {}) {
    const reader = newReader({ level: 3, interface: hid ? 'usb-hid' : 'rs232', ...options });
    const transport = await serve(reader);
    onTestFinished(() => transport.close());
    const open = async () => {
      const host = await transport.open();
      onTestFinished(() => host.close());
      return host;
    };
    return { reader, transport, open };
  }
  /** One more swipe shows that nothing else was on its way. */
  async function expectNothingMore(reader, host) {
    const next = reader.swipe('amex').bytes;
    expect(hex(await host.take(next.length))).toBe(hex(next));
  }
  const point = (number, title, tests) => skip.includes(number) || describe(`${number}: ${title}`, tests);

  describe(`the delivery contract on ${name}`, () => {
    it('holds for hosts that react, with aborts and resets at any point', async () => {
      const play = async (_, seed) => {
        const rig = { ...(await setUp({ clock: 'real' })), hid };
        await playReactingHosts(rig, { shared, rounds: Number(SECUREMAG_ROUNDS), seed });
      };
      await Promise.all(Array.from({ length: Number(SECUREMAG_READERS) }, play));
    });

    point(1, 'a host whose open has returned', () => {
      it('gets the next swipe, whole and once', async () => {
        const { reader, open } = await setUp();
        const host = await open();
        reader.swipe(MANUAL_CARD);
        expect(hex(await host.take(size))).toBe(SWIPE);
        expect(await reader.written()).toBe(true);
        expect(reader.swipe('blank').hosts).toBe(1);
      });

      it('gets many in order, and none from before', async () => {
        const { reader, open } = await setUp();
        expect(reader.swipe().hosts).toBe(0);
        const host = await open();
        const sent = Buffer.concat(Array.from({ length: 40 }, () => reader.swipe().bytes));
        expect(hex(await host.take(sent.length))).toBe(hex(sent));
        await expectNothingMore(reader, host);
      });
    });

    point(2, 'a host is announced', () => {
      it('once, and gets a swipe that a listener makes at that moment', async () => {
        const { reader, open } = await setUp();
        let announced = 0;
        reader.on(({ message }) => message === 'A host connected' && ++announced && reader.swipe(MANUAL_CARD));
        const host = await open();
        expect(hex(await host.take(size))).toBe(SWIPE);
        await expectNothingMore(reader, host);
        expect([announced, reader.status().hosts]).toEqual([1, 1]);
      });

      it('to hostConnected, when it can receive', async () => {
        const { reader, open } = await setUp();
        const [host, result] = await Promise.all([
          open(),
          reader.hostConnected().then(() => reader.swipe(MANUAL_CARD)),
        ]);
        expect([result.hosts, hex(await host.take(size))]).toEqual([1, SWIPE]);
      });
    });

    point(3, 'what left the reader comes before the hang-up', () => {
      it.each([
        ['an unplug', ({ reader }) => reader.unplug()],
        ['closing the reader', ({ reader }) => reader.close()],
        ['closing the transport', ({ transport }) => transport.close()],
      ])('of %s, even in pieces', async (_, end) => {
        const all = await setUp();
        const host = await all.open();
        all.reader.addFault({ type: 'split', size: 16 });
        all.reader.swipe(MANUAL_CARD);
        await end(all);
        expect(hex(await host.rest())).toBe(SWIPE);
      });

      it('of a fault in mid-swipe, and the port works again afterwards', async () => {
        const { reader, open } = await setUp();
        const host = await open();
        reader.swipe(MANUAL_CARD);
        reader.addFault({ type: 'unplug', at: 40, count: 1 });
        const cut = reader.swipe().bytes;
        // A HID host gets whole reports only.
        expect([cut.length, hex(await host.rest())]).toEqual([40, SWIPE + (hid ? '' : hex(cut))]);
        expect(await reader.written()).toBe(false);
        reader.plugIn();
        await expectNothingMore(reader, await open());
      });
    });

    point(4, 'written', () => {
      it.each(['powerCycle', 'unplug', 'close'])('is false after %s in mid-swipe', async (action) => {
        const { reader, open } = await setUp({ pacing: 'real', clock: 'real' });
        await open();
        reader.addFault({ type: 'stall', at: 10, ms: 600_000 });
        reader.swipe();
        const early = reader.written();
        reader[action]();
        expect([await early, await reader.written()]).toEqual([false, false]);
      });

      it('is true once paced output is with the host, so that an unplug then loses nothing', async () => {
        const { reader, open } = await setUp({ pacing: 'real', clock: 'real' });
        const host = await open();
        reader.swipe(MANUAL_CARD);
        expect(await reader.written()).toBe(true);
        reader.unplug();
        expect(hex(await (skip.includes(3) ? host.take(size) : host.rest()))).toBe(SWIPE);
      });
    });

    point(5, 'a callback that throws', () => {
      it('costs the host nothing, and surfaces', async () => {
        const errors = uncaughtErrors();
        const { reader, open } = await setUp();
        const fail = (message) => () => {
          throw new Error(message);
        };
        reader.connect({ receive: fail('receive') });
        const stop = reader.on(({ type }) => type === 'host' && fail('listener')());
        const [host] = await Promise.all([
          open(),
          reader.hostConnected(),
          nextEvent(reader, ({ type }) => type === 'host'),
        ]);
        stop();
        expect(() => reader.swipe(MANUAL_CARD)).toThrow('receive');
        expect([hex(await host.take(size)), await reader.written()]).toEqual([SWIPE, true]);
        expect([errors, reader.status().hosts]).toEqual([['listener'], 2]);
      });
    });

    point(6, 'a host that leaves', () => {
      it('is released, and what it was owed is not written', async () => {
        const { reader, open } = await setUp({ clock: 'real' });
        const host = await open();
        await reader.hostConnected();
        reader.addFault({ type: 'split', size: 1, ms: 50 });
        reader.swipe();
        await Promise.all([nextEvent(reader, ({ message }) => message === 'A host disconnected'), host.close()]);
        expect([reader.status().hosts, await reader.written()]).toEqual([0, false]);
      });

      it('leaves no bytes for one that opens at once', async () => {
        const { reader, open } = await setUp();
        for (let round = 0; round < 5; round++) {
          const host = await open();
          await expectNothingMore(reader, host);
          reader.swipe();
          await host.close();
        }
      });

      if (hid) return;
      it('leaves no XOFF and no half frame', async () => {
        const { reader, open } = await setUp({ level: 1 });
        const rude = await open();
        await Promise.all([
          nextEvent(reader, ({ message }) => message.includes('XOFF')),
          rude.write(bytes('13 02 53')),
        ]);
        reader.swipe('amex');
        expect(await reader.written()).toBe(false);
        await rude.close();
        const host = await open();
        reader.swipe();
        expect((await host.take(VISA_TEXT.length)).toString()).toBe(VISA_TEXT);
        await host.write(framed('49'));
        expect(hex(await host.take(1))).toBe('06');
      });
    });
  });
}
