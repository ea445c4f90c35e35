import { describe, expect, it } from 'vitest';
import { ManualClock } from '../../emulator/firmware/clock.ts';
import { Backlog } from '../../emulator/line/backlog.ts';
import { Outbox } from '../../emulator/line/outbox.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { ascii, eventsOf, framed, newReader, refusal, VISA_TEXT } from '../support.ts';

const MIB = 1024 * 1024;

/** A byte stream with as much room as the test gives it, in a world whose time the test moves. */
function stream(room = Number.POSITIVE_INFINITY, traits = {}) {
  const endpoint = {
    clock: new ManualClock(),
    room,
    writes: [],
    formats: [],
    offers: 0,
    hangUps: 0,
    offer(bytes, format) {
      const taken = Math.min(bytes.length, endpoint.room);
      endpoint.offers++;
      endpoint.room -= taken;
      if (taken > 0) endpoint.writes.push(bytes.toString('latin1', 0, taken));
      endpoint.formats.push(format);
      return taken;
    },
    hangUp: () => endpoint.hangUps++,
    ...traits,
  };
  return endpoint;
}

describe('an outbox', () => {
  function outboxOf(room, paused = false) {
    const endpoint = stream(room);
    const outbox = new Outbox(endpoint, (work) => work());
    if (!paused) outbox.resume();
    return { endpoint, outbox };
  }

  it('makes one write of what is pushed in one turn, and again in the next', async () => {
    const { endpoint, outbox } = outboxOf();
    for (const words of [['a', 'bc', 'def'], ['g']]) {
      expect(words.map((word) => outbox.push(ascii(word), false))).not.toContain(false);
      expect(outbox.flow).toBe('flowing');
      await undefined;
    }
    expect([endpoint.writes, outbox.flow]).toEqual([['abcdef', 'g'], 'idle']);
  });

  it('leaves 2 ms before a piece that must come apart, however often it is flushed', () => {
    const { endpoint, outbox } = outboxOf();
    for (const [word, apart] of Object.entries({ a: false, b: true, c: false, d: true }))
      outbox.push(ascii(word), apart);
    const after = (ms) => {
      endpoint.clock.advance(ms);
      outbox.flush();
      return endpoint.writes.join(' ');
    };
    expect([0, 1.9, 0.1, 1.9, 0.2].map(after)).toEqual(['a', 'a', 'a bc', 'a bc', 'a bc d']);
  });

  it('never mixes two serial formats in a write', () => {
    const { endpoint, outbox } = outboxOf();
    const [slow, fast] = [{ baud: 1200 }, { baud: 9600 }];
    for (const [word, format] of Object.entries({ a: slow, b: fast, c: fast, d: slow }))
      outbox.push(ascii(word), false, format);
    outbox.flush();
    expect([endpoint.writes, endpoint.formats]).toEqual([
      ['a', 'bc', 'd'],
      [slow, fast, slow],
    ]);
  });

  it('holds all back until it is resumed', () => {
    const { endpoint, outbox } = outboxOf(undefined, true);
    outbox.push(ascii('a'), false);
    outbox.flush();
    expect(endpoint.writes).toEqual([]);
    outbox.resume();
    expect(endpoint.writes).toEqual(['a']);
  });

  it('offers the rest every 10 ms, in order', () => {
    const { endpoint, outbox } = outboxOf(1);
    for (const word of ['ab', 'cd', 'ef']) outbox.push(ascii(word), false);
    outbox.flush();
    for (const room of [2, 9]) {
      endpoint.room = room;
      endpoint.clock.advance(9);
      expect(endpoint.room).toBe(room);
      endpoint.clock.advance(1);
    }
    expect([endpoint.writes, outbox.flow]).toEqual([['a', 'bc', 'def'], 'idle']);
  });

  it('gives up waiting after a second in which nothing is taken, and then tries every 100 ms', () => {
    const { endpoint, outbox } = outboxOf(0);
    outbox.push(ascii('abc'), false);
    outbox.flush();
    endpoint.clock.advance(990);
    expect(outbox.flow).toBe('flowing');
    endpoint.clock.advance(10);
    expect(outbox.flow).toBe('held');
    endpoint.offers = 0;
    endpoint.clock.advance(500);
    expect(endpoint.offers).toBe(5);
    endpoint.room = 1;
    endpoint.clock.advance(100);
    expect([endpoint.writes, outbox.flow]).toEqual([['a'], 'flowing']);
  });

  it('holds about 1 MiB, and has room again once that is read', () => {
    const { endpoint, outbox } = outboxOf(0);
    const piece = Buffer.alloc(64 * 1024, 'x');
    const fill = () => Array.from({ length: 20 }, () => outbox.push(piece, false)).filter(Boolean).length;
    expect(fill()).toBe(16);
    endpoint.room = 4 * piece.length;
    expect(fill()).toBe(4);
    outbox.clear();
    expect([outbox.flow, endpoint.clock.msToNextTimer, fill()]).toEqual(['idle', Number.POSITIVE_INFINITY, 16]);
  });
});

describe('a byte stream on the line', () => {
  function connected(endpoint, options = {}, { opening = false } = {}) {
    const reader = newReader(options);
    const { line } = partsOf(reader);
    const events = eventsOf(reader);
    const said = (type) => events.filter((event) => event.type === type).map(({ message }) => message);
    const link = line.connect(endpoint);
    if (!opening) link.open();
    return { reader, line, said, link };
  }

  it('is owed swipes while it opens, and is announced once it has been quiet', async () => {
    const endpoint = stream();
    const { reader, link, said } = connected(endpoint, {}, { opening: true });
    expect(reader.swipe().hosts).toBe(1);
    for (let round = 0; round < 2; round++) {
      link.openAfter(50, endpoint.clock);
      endpoint.clock.advance(49);
    }
    await undefined;
    expect([endpoint.writes, said('host'), reader.status().hosts]).toEqual([[], [], 0]);
    endpoint.clock.advance(1);
    link.open();
    expect([endpoint.writes, said('host'), reader.status().hosts]).toEqual([[VISA_TEXT], ['A host connected'], 1]);
  });

  it('is not announced as gone if it was never announced', () => {
    const { link, said } = connected(stream(), {}, { opening: true });
    link.close();
    expect([link.state, said('host')]).toEqual(['closed', []]);
  });

  it('gets the first reply at once, and the later replies of that read in one write', async () => {
    const endpoint = stream();
    connected(endpoint).link.write(Buffer.concat(Array(3).fill(framed('49'))));
    expect(endpoint.writes).toEqual(['\x06']);
    await undefined;
    expect(endpoint.writes).toEqual(['\x06', '\x06\x06']);
  });

  it('is offered each message with the label that it gave it', async () => {
    const [port, socket] = [stream(undefined, { label: (format) => format }), stream()];
    const { reader, line } = connected(port);
    line.connect(socket).open();
    reader.swipe();
    await reader.written();
    expect([port.formats, socket.formats]).toEqual([
      [{ baud: 9600, dataBits: 8, parity: 'none', stopBits: 1 }],
      [undefined],
    ]);
  });

  it('is hung up on only after it has taken what had left the reader', async () => {
    const endpoint = stream(10);
    const { reader, link } = connected(endpoint);
    reader.swipe();
    reader.unplug();
    expect([link.state, endpoint.hangUps]).toEqual(['draining', 0]);
    endpoint.room = 100;
    link.flush();
    expect([endpoint.writes.join(''), endpoint.hangUps, await reader.written()]).toEqual([VISA_TEXT, 1, true]);
  });

  it('is hung up on after a second if it does not read, and that counts as a loss', async () => {
    const endpoint = stream(0);
    const { reader } = connected(endpoint);
    reader.swipe();
    reader.unplug();
    endpoint.clock.advance(1000);
    expect([endpoint.hangUps, await reader.written()]).toEqual([1, false]);
  });

  it('that has ended its side gets what is queued and no later swipe', async () => {
    const endpoint = stream();
    const { reader, link } = connected(endpoint);
    reader.addFault({ type: 'delay', ms: 100, count: 1 });
    reader.swipe();
    link.end();
    expect([link.state, reader.swipe().hosts]).toEqual(['leaving', 0]);
    reader.advanceClock(100);
    // It may as well have closed, so the swipe does not count as written.
    expect([await reader.written(), endpoint.writes, endpoint.hangUps]).toEqual([false, [VISA_TEXT], 1]);
  });

  it('that ends its side while it holds the line is let go at once', () => {
    const endpoint = stream();
    const { reader, link } = connected(endpoint);
    link.write('13');
    reader.swipe();
    link.end();
    expect([endpoint.writes, endpoint.hangUps]).toEqual([[], 1]);
  });

  it('loses what a purge throws away, and the next swipe starts clean', async () => {
    const endpoint = stream(0);
    const { reader, link } = connected(endpoint);
    link.purge();
    expect(await reader.written()).toBe(true);
    reader.swipe();
    link.purge();
    expect(await reader.written()).toBe(false);
    endpoint.room = 100;
    reader.swipe();
    expect([await reader.written(), endpoint.writes]).toEqual([true, [VISA_TEXT]]);
  });

  it('is reported once for each spell in which it does not read', () => {
    const endpoint = stream(0);
    const { link, said } = connected(endpoint);
    const flood = () => {
      for (let count = 0; count < 4; count++)
        link.deliver(Buffer.alloc(MIB), { transmission: { kind: 'swipe' }, apart: false, split: false });
    };
    flood();
    link.purge();
    flood();
    expect(said('line')).toEqual(Array(2).fill('The host is not reading, so output is being lost'));
  });

  it('cannot connect to a reader that is unplugged', () => {
    const { reader, line } = connected(stream());
    reader.unplug();
    expect(refusal(() => line.connect(stream()))).toBe('DISCONNECTED: The reader is unplugged | Plug it in first.');
  });
});

describe('a connection that is not yet accepted', () => {
  async function accepted(meanwhile, afterwards = () => {}) {
    const reader = newReader();
    const { line } = partsOf(reader);
    const [backlog, endpoint] = [line.openBacklog(), stream()];
    meanwhile(reader);
    line.accept(endpoint, backlog).open();
    line.closeBacklog(backlog);
    afterwards(reader);
    const written = await reader.written();
    return { text: endpoint.writes.join(''), hangUps: endpoint.hangUps, written };
  }

  it('gets a swipe from before', async () => {
    expect(await accepted((reader) => reader.swipe())).toEqual({ text: VISA_TEXT, hangUps: 0, written: true });
  });

  it('gets both halves of a swipe that was under way', async () => {
    const begin = (reader) => {
      reader.addFault({ type: 'stall', at: 10, ms: 100 });
      reader.swipe();
    };
    expect(await accepted(begin, (reader) => reader.advanceClock(100))).toMatchObject({
      text: VISA_TEXT,
      written: true,
    });
  });

  it('gets what came before an unplug, then the hang-up, and nothing from after it', async () => {
    const replug = (reader) => {
      for (const step of ['swipe', 'unplug', 'plugIn', 'swipe']) reader[step]();
    };
    expect(await accepted(replug)).toMatchObject({ text: VISA_TEXT, hangUps: 1 });
  });

  it('outlasts a power cycle, as a serial cable does', async () => {
    expect(await accepted((reader) => reader.powerCycle())).toMatchObject({ hangUps: 0 });
  });

  it('is kept 1 MiB at most', () => {
    const backlog = new Backlog();
    const kept = [];
    const overran = [1, 2, 3].map(() => {
      backlog.deliver(Buffer.alloc(MIB / 2 - 64));
      return backlog.overran;
    });
    backlog.replayTo({ deliver: (bytes) => kept.push(bytes) });
    expect([overran, kept.length]).toEqual([[false, false, true], 2]);
  });
});
