import { describe, expect, it } from 'vitest';
import { partsOf } from '../../emulator/reader/parts.ts';
import { resetReader } from '../../emulator/reader/reset.ts';
import { ascii, attach, bytes, eventsOf, framed, hex, newReader, spaced, VISA_TEXT } from '../support.ts';

function lineOf(options) {
  const reader = newReader(options);
  const events = eventsOf(reader);
  const said = (type) => events.filter((event) => event.type === type).map(({ message }) => message);
  return { ...partsOf(reader), reader, events, said };
}

describe('the trace, which recordings are made of', () => {
  function traced(options, act) {
    const { reader, trace } = lineOf(options);
    const host = attach(reader);
    const log = [];
    const stop = trace.on((event) => log.push(event));
    act(reader, host);
    stop();
    reader.swipe();
    return log;
  }
  const [free, discarded] = [{ type: 'hold', held: false }, { type: 'discarded' }];
  const queued = (kind) => ({ type: 'queued', transmission: { kind } });
  const power = (to) => [{ type: 'power', to }, discarded, free];

  it.each([
    [
      'a swipe',
      (reader) => reader.swipe('visa', { speed: 9 }),
      [{ type: 'swipe', motion: { speed: 9 } }, queued('swipe')],
    ],
    ['a direct command', (reader) => reader.send('49'), [{ type: 'direct-command', bytes: bytes('49') }]],
    [
      'faults',
      (reader) => [reader.addFault({ type: 'nak' }), reader.clearFaults()],
      [{ type: 'fault', fault: { type: 'nak' } }, { type: 'clear-faults' }],
    ],
    ['locks', (reader) => reader.setLocks({ numLock: true }), [{ type: 'locks', locks: { numLock: true } }]],
    ['a power cycle', (reader) => [reader.plugIn(), reader.powerCycle()], power('cycle')],
    [
      'an unplug, and nothing until the reader is back',
      (reader) => [reader.unplug(), reader.swipe(), reader.send('49'), reader.plugIn()],
      [...power('off'), free, ...power('on')],
    ],
    ['a reset', resetReader, [{ type: 'reset' }, discarded, free]],
    [
      'RTS, when it changes',
      (_, { connection }) => [true, false, false].map((ready) => connection.setRts(ready)),
      [{ type: 'rts', ready: false }, free],
    ],
    [
      'a host that leaves, once',
      (_, { connection }) => [connection.close(), connection.close(), connection.setRts(false)],
      [{ type: 'host-left' }, free],
    ],
    [
      "a host's bytes, each ahead of what it causes",
      (_, host) => host.write('41 02 49 03 48 13 13 42'),
      [
        { type: 'host-bytes', bytes: bytes('41 02 49 03 48') },
        queued('reply'),
        { type: 'host-bytes', bytes: bytes('13') },
        { type: 'hold', held: true },
        { type: 'host-bytes', bytes: bytes('13') },
        { type: 'host-bytes', bytes: bytes('42') },
      ],
    ],
    ['no empty write', (_, host) => host.ask('49'), [{ type: 'host-bytes' }, queued('reply')]],
  ])('has %s', (_, act, log) => expect(traced({}, act)).toMatchObject(log));
});

describe("a host's half-sent frame", () => {
  it('is dropped after a second, and says so', () => {
    const { reader, events } = lineOf();
    const host = attach(reader);
    host.write('02 52');
    reader.advanceClock(1000);
    expect(events.filter(({ type }) => type === 'junk')).toEqual([
      {
        type: 'junk',
        message: 'Dropped a half-sent frame of 2 bytes after a second of silence',
        bytes: bytes('02 52'),
      },
    ]);
  });

  it('is forgotten at a power cycle, and so is its XOFF', () => {
    const { reader, clock } = lineOf();
    const host = attach(reader);
    host.write('13 02 52');
    reader.powerCycle();
    expect([clock.msToNextTimer, host.ask('49'), clock.msToNextTimer]).toEqual([Infinity, '06', Infinity]);
  });

  it("is not all that a PS/2 keyboard forgets, and the host's locks stay", () => {
    const { reader, said } = lineOf({ interface: 'ps2' });
    const host = attach(reader);
    host.write('ED 04 ED');
    reader.advanceClock(1000);
    expect([reader.status().capsLock, said('junk'), host.ask('49')]).toEqual([true, [], '06']);
    expect(said('command')[1]).toBe('PS/2 keyboard command: LED state');
  });
});

describe('flow control', () => {
  const heldAfter = (options, act) => {
    const { reader, line } = lineOf(options);
    act(attach(reader), reader);
    reader.swipe();
    return line.flow === 'held';
  };

  it.each([
    ['XOFF', {}, (host) => host.write('13'), true],
    ['XOFF on USB', { interface: 'usb-hid' }, (host) => host.write('13'), false],
    ['XOFF with RTS/CTS', { set: { handshake: 'rts-cts' } }, (host) => host.write('13'), false],
    ['RTS', {}, (host) => host.connection.setRts(false), false],
    ['RTS with RTS/CTS', { set: { handshake: 'rts-cts' } }, (host) => host.connection.setRts(false), true],
    ['XOFF, then another setting', {}, (host, reader) => [host.write('13'), reader.send('53 49 01 06')], true],
    ['XOFF, then another XON', {}, (host, reader) => [host.write('13'), reader.send('53 47 01 12')], false],
    [
      'XOFF, then RTS/CTS and back',
      {},
      (host, reader) => [host.write('13'), reader.send('53 44 01 31'), reader.send('53 44 01 30')],
      false,
    ],
  ])('by %s (%#)', (_, options, act, held) => expect(heldAfter(options, act)).toBe(held));

  it.each([{ interface: 'usb-hid' }, { set: { handshake: 'rts-cts' } }])('is junk with %j', (options) => {
    const { reader, said } = lineOf(options);
    attach(reader).write('13');
    expect(said('junk')).toEqual(['Ignored 1 byte outside a frame']);
  });

  it('loses replies once the queue is full, and says so once', async () => {
    const { reader, said } = lineOf();
    const host = attach(reader);
    host.write(`13${hex(framed('00')).repeat(1026)}`);
    expect([host.write('11'), await reader.written()]).toEqual([spaced(Buffer.alloc(1024, 0x15)), false]);
    expect(said('line').filter((message) => message.includes('queue is full'))).toHaveLength(1);
  });
});

describe('a USB host', () => {
  it('gets its reply at once in mid-swipe, and only the first frame of a write counts', () => {
    const { reader } = lineOf({ interface: 'usb-hid', pacing: 'real' });
    const [usb, stream] = [attach(reader, { usb: true }), attach(reader, { usb: false })];
    reader.swipe();
    const twice = Buffer.concat([framed('49'), framed('49')]);
    expect([usb.write(twice), stream.write(twice)]).toEqual(['06', '']);
    reader.advanceClock(100);
    expect([usb.take().length, stream.take().length]).toEqual([537, 539]);
  });

  it('is hung up on by a power cycle, where a byte stream is not', () => {
    const { reader } = lineOf({ interface: 'usb-hid' });
    const hungUp = [];
    for (const usb of [true, false]) attach(reader, { usb, hangUp: () => hungUp.push(usb) });
    attach(reader, { usb: true });
    reader.powerCycle();
    expect([hungUp, reader.status().hosts]).toEqual([[true], 1]);
  });
});

describe('a transport that watches the line', () => {
  it('hears of the power and of a new USB mode, until it stops', () => {
    const { reader, line, said } = lineOf({ interface: 'usb-hid' });
    const heard = [];
    const stop = line.watch({ onPower: () => heard.push('power'), onUsbMode: () => heard.push('mode') });
    line.watch({ onPower: () => heard.push('other') });
    for (const body of ['53 49 01 06', '53 23 01 38']) reader.send(body);
    reader.powerCycle();
    stop();
    reader.close();
    reader.close();
    expect([heard, said('line')]).toEqual([
      ['mode', 'power', 'other', 'other'],
      ['The reader enumerates again, as usb-keyboard'],
    ]);
  });

  it('knows whether its hosts were admitted just before this swipe', async () => {
    const { reader, line } = lineOf();
    const heard = [];
    line.watch({ admit: async () => heard.push('admit'), beforeSwipe: (admitted) => heard.push(admitted) });
    reader.swipe();
    await line.afterAdmitting(() => [reader.swipe(), reader.swipe()]);
    await line.afterAdmitting(() => {});
    reader.swipe();
    expect(heard).toEqual([false, 'admit', true, true, 'admit', false]);
  });

  it('can stop waiting for a condition, and can skip time', () => {
    const { reader, line } = lineOf({ pacing: 'real' });
    const host = attach(reader);
    const called = [];
    reader.swipe();
    const cancels = ['one', 'two'].map((name) =>
      line.waiters.when(
        () => line.flow === 'idle',
        () => called.push(name),
      ),
    );
    cancels[0]();
    line.skip(1000);
    reader.send('49');
    expect([called, host.take()]).toEqual([['two'], ascii(VISA_TEXT)]);
  });
});

describe('a fault', () => {
  function struck(fault, options = {}) {
    const { reader, said } = lineOf(options);
    const reads = [];
    reader.connect({ receive: (data, about) => reads.push({ length: data.length, ...about }) });
    reader.addFault(fault);
    return { reader, reads, said, sound: newReader(options).swipe(), ...reader.swipe() };
  }

  it('that splits tells a host on which side of each read', () => {
    expect(struck({ type: 'split', at: 5 }).reads).toStrictEqual([
      { length: 5, kind: 'swipe', apart: false, split: true },
      { length: 76, kind: 'swipe', apart: true },
    ]);
    const { reader, reads } = struck({ type: 'split', at: 5, ms: 10 });
    expect([reads.length, reader.advanceClock(10), reads.length]).toEqual([1, undefined, 2]);
  });

  it('that splits with no offset does so anywhere inside the message', () => {
    const reader = newReader();
    const host = attach(reader);
    reader.addFault({ type: 'split' });
    const firsts = Array.from({ length: 30 }, () => [reader.swipe({ track2: '1' }), host.reads.splice(0)][1]);
    expect(new Set(firsts.map((reads) => reads.map(({ length }) => length).join('+')))).toEqual(
      new Set(['1+3', '2+2', '3+1']),
    );
  });

  it.each([
    [{ type: 'power-loss' }, {}, 40],
    [{ type: 'power-loss', field: 'ksn' }, {}, 81],
    [{ type: 'power-loss', at: 3 }, { interface: 'usb-hid' }, 12],
    [{ type: 'power-loss', at: 3 }, { interface: 'usb-hid', level: 3 }, 3],
    [{ type: 'power-loss', at: 3 }, { interface: 'usb-hid-magtek' }, 3],
    [{ type: 'power-loss', at: 3 }, { interface: 'usb-keyboard' }, 48],
    [{ type: 'drop', whole: true }, { interface: 'usb-hid' }, 0],
    [{ type: 'truncate', at: 3 }, { interface: 'usb-hid-magtek' }, 337],
    [{ type: 'duplicate', whole: true }, { interface: 'usb-hid' }, 1074],
    [{ type: 'wrong-checksum' }, {}, 81],
    [{ type: 'wrong-track-length' }, { interface: 'usb-hid' }, 537],
    [{ type: 'noise' }, {}, 85],
    [{ type: 'noise', length: 9 }, {}, 90],
  ])('%j on %j leaves %d bytes', (fault, options, length) => expect(struck(fault, options).bytes).toHaveLength(length));

  it("strikes the fields of MagTek's report, and the output data of ID TECH's", () => {
    const differences = (name) => {
      const { bytes: now, sound } = struck({ type: 'flip', at: 3, bit: 0 }, { interface: name });
      return [...now.keys()].filter((at) => now[at] !== sound.bytes[at]);
    };
    expect(['usb-hid-magtek', 'usb-hid'].map(differences)).toEqual([[3], [12]]);
  });

  it('that drops all of a swipe makes it one with no data', () =>
    expect(struck({ type: 'drop', whole: true })).toMatchObject({ sent: false, reason: 'no-data' }));

  it('on a keyboard leaves a hex digit one, and types noise that has keys', () => {
    const options = { interface: 'usb-keyboard', level: 3 };
    const { text, sound } = struck({ type: 'wrong-length' }, options);
    // The length of 016F is typed low byte first.
    expect([sound.text.slice(0, 6), text]).toEqual(['026F01', sound.text.replace('026F', '026E')]);
    expect(struck({ type: 'lost-key' }, options).text).toBe(sound.text.slice(1));
    const noise = struck({ type: 'noise', length: 40 }, options).text.slice(0, -sound.text.length);
    expect([noise, new Set(noise).size > 20]).toEqual([expect.stringMatching(/^[!-~]{40}$/), true]);
  });

  it.each([
    [{ type: 'stall', at: 3 }, '06 02 7E'],
    [{ type: 'stall', field: 'etx' }, '06 02 7E 01 31'],
    [{ type: 'wrong-lrc' }, '06 02 7E 01 31 03 4E'],
    [{ type: 'lost-key', on: 'any' }, '06 02 7E 01 31 03 4F'],
    [{ type: 'duplicate', at: 0, length: 2 }, '06 02 06 02 7E 01 31 03 4F'],
  ])('%j strikes a reply', (fault, reply) => {
    const reader = newReader();
    reader.addFault({ command: '52', ...fault });
    expect(attach(reader).ask('52 7E')).toBe(reply);
  });

  it("leaves a PS/2 keyboard's answers alone", () => {
    const reader = newReader({ interface: 'ps2' });
    reader.addFault({ type: 'drop', whole: true, on: 'any' });
    expect(attach(reader).write('EE')).toBe('EE');
  });

  it('is named in the log of a command that it refuses or silences', () => {
    const { reader, said } = lineOf();
    for (const type of ['nak', 'silence']) reader.addFault({ type, count: 1 });
    expect([1, 2, 3].map(() => hex(reader.send('49')))).toEqual(['15', '', '06']);
    expect(said('command')).toEqual(['reset → NAK: a fault', 'reset → no reply: a fault', 'reset → ACK']);
  });

  it('that cuts the power says so, and plugs the reader in again only if it has a time', () => {
    const saidAfter = (fault) => {
      const { reader, said } = struck(fault);
      reader.advanceClock(10_000);
      return said('power');
    };
    expect([{ type: 'power-loss' }, { type: 'unplug' }, { type: 'unplug', ms: 5 }].map(saidAfter)).toEqual([
      ['The power failed and came back'],
      ['The reader was unplugged'],
      ['The reader was unplugged', 'The reader was plugged in'],
    ]);
  });

  it('fires about as often as its probability says', () => {
    const reader = newReader();
    reader.addFault({ type: 'nak', probability: 0.25 });
    const refused = Array.from({ length: 100 }, () => reader.send('49')[0]).filter((status) => status === 0x15);
    expect(Math.abs(refused.length - 25)).toBeLessThan(13);
  });

  it('may double a report up to 512 KiB, and says so only past that', () => {
    const doubled = (times) => {
      const { reader, said } = lineOf({ interface: 'usb-hid' });
      for (let count = 0; count < times; count++) reader.addFault({ type: 'duplicate', whole: true });
      return [reader.swipe().bytes.length / 537, said('fault').at(-1)];
    };
    expect([doubled(9), doubled(10)]).toEqual([
      [512, 'The duplicate fault was applied to a swipe'],
      [512, 'A fault was not applied, because a message is at most 512 KiB'],
    ]);
  });
});

it('shows the first 64 bytes of junk', () => {
  const { reader, events } = lineOf();
  attach(reader).write(Buffer.alloc(200, '!'));
  expect(events.at(-1).bytes).toEqual(Buffer.alloc(64, '!'));
});
