import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cableOf } from '../../emulator/reader/cable.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { resetReader } from '../../emulator/reader/reset.ts';
import { serveTcp } from '../../emulator/transports/tcp.ts';
import { attach, gather, newReader, VISA_TEXT } from '../support.ts';

const warnings = (reader) => reader.warnings().map(({ code, message }) => `${code}: ${message}`);
const only = (pattern) => [expect.stringMatching(pattern)];
const fate = (reader) => [partsOf(reader).journal.lastSwipe.fate, partsOf(reader).journal.lastSwipe.loss];

function endpointOn(reader, offer = (bytes) => bytes.length) {
  const link = cableOf(reader).connect({ clock: partsOf(reader).clock, offer, hangUp() {} });
  link.open();
  return link;
}

describe('a swipe', () => {
  it('that a test only takes the bytes of gives no warning, even beside a spare port', async () => {
    const reader = newReader();
    reader.swipe();
    expect(warnings(reader)).toEqual([]);
    onTestFinished((await serveTcp(reader)).close);
    expect(warnings(reader)).toEqual(only(/^swipe-not-delivered: Swipe 1 reached nobody.*until\('ready'\)/));
    partsOf(reader).journal.portsAreSpare = true;
    expect(warnings(reader)).toEqual([]);
  });

  it('that came before the POS is named, and a great many are counted', () => {
    const reader = newReader();
    for (let count = 0; count < 250; count++) reader.swipe();
    attach(reader);
    reader.swipe();
    expect(warnings(reader)).toEqual([
      expect.stringContaining('Swipes 1, 2, 3, 4, 5 and 95 more reached nobody'),
      expect.stringContaining('missed 150 more swipes'),
    ]);
    resetReader(reader);
    expect(warnings(reader)).toEqual([]);
  });

  it.each([
    ['host-left', /POS disconnected/, (_, host) => host.connection.close()],
    ['power', /unplugged or restarted/, (reader) => reader.unplug()],
    ['power', /unplugged or restarted/, (reader) => reader.powerCycle()],
    ['closed', /reader was closed/, (reader) => reader.close()],
  ])('that is cut short by %s says so', (loss, words, cut) => {
    const reader = newReader({ pacing: 'real' });
    const host = attach(reader);
    reader.swipe();
    reader.advanceClock(3);
    expect([fate(reader), warnings(reader)]).toEqual([['pending', undefined], only(/had not left yet/)]);
    cut(reader, host);
    expect([fate(reader), warnings(reader)]).toEqual([['cut-short', loss], only(words)]);
  });

  it.each([
    [{ type: 'unplug' }, 'cut-short'],
    [{ type: 'power-loss' }, 'cut-short'],
    [{ type: 'drop', whole: true }, 'cut-short'],
    [{ type: 'hang' }, 'cut-short'],
    [{ type: 'truncate' }, 'delivered'],
  ])('under the fault %j gives no warning', (fault, end) => {
    const reader = newReader();
    attach(reader);
    reader.addFault(fault);
    reader.swipe();
    expect([fate(reader)[0], warnings(reader)]).toEqual([end, []]);
  });

  it.each([{ type: 'drop', whole: true }, { type: 'hang' }, { type: 'unplug', at: 0 }])(
    'that %j kept back still needed a POS, be it one that was not yet accepted',
    async (fault) => {
      const [alone, joined] = [newReader(), newReader()];
      const servers = await Promise.all([serveTcp(alone), serveTcp(joined)]);
      for (const server of servers) onTestFinished(server.close);
      await once(connect(servers[1].port, servers[1].host).resume(), 'connect');
      for (const reader of [alone, joined]) {
        reader.addFault(fault);
        reader.swipe();
        await reader.written();
      }
      expect([warnings(alone), warnings(joined)]).toEqual([only(/Swipe 1 reached nobody/), []]);
    },
  );

  it('that was typed to nobody is told how to reach a page', () => {
    const reader = newReader({ interface: 'usb-keyboard' });
    reader.swipe();
    attach(reader);
    expect(warnings(reader)).toEqual(only(/use the swipe fixture or typeSwipe/));
  });

  it('reaches a connection that was made but not yet accepted', async () => {
    const reader = newReader();
    const server = await serveTcp(reader);
    onTestFinished(server.close);
    const socket = connect(server.port, server.host);
    const received = gather(socket);
    await once(socket, 'connect');
    reader.swipe();
    await received.take(VISA_TEXT.length);
    expect([fate(reader), warnings(reader)]).toEqual([['delivered', undefined], []]);
  });

  it('in the buffer is delivered by the reply to 51', () => {
    const reader = newReader({ set: { reading: 'buffered' } });
    const host = attach(reader);
    host.ask('50 01 30');
    reader.swipe();
    expect(warnings(reader)).toEqual(only(/^swipe-not-delivered: Swipe 1 stayed in the buffer/));
    host.ask('51 01 30');
    expect([fate(reader)[0], warnings(reader)]).toEqual(['delivered', []]);
  });

  it('that the endpoint took is not lost with the one behind it', async () => {
    const reader = newReader();
    let room = VISA_TEXT.length + 2;
    const link = endpointOn(reader, ({ length }) => {
      const taken = Math.min(length, room);
      room -= taken;
      return taken;
    });
    reader.swipe();
    reader.swipe();
    await Promise.resolve();
    link.close();
    expect(warnings(reader)).toEqual(only(/^swipe-not-delivered: Swipe 2 did not arrive whole/));
  });

  it.each([
    ['flushed', VISA_TEXT.length, only(/^swipe-not-read: Swipe 2 .*flushed.*expectSent/)],
    ['closed', VISA_TEXT.length - 2, only(/^swipe-not-read: Swipe 2 .*closed.*new-host/)],
    ['closed', 2 * VISA_TEXT.length, only(/^swipe-not-read: Swipes 1, 2 /)],
    ['closed', undefined, only(/^swipe-not-read: Swipe 2 /)],
    ['closed', 1, []],
  ])('that the POS %s with %s bytes unread', async (how, count, expected) => {
    const reader = newReader();
    const link = endpointOn(reader);
    reader.swipe();
    reader.swipe();
    await reader.written();
    link.reportUnread(how, count);
    link.reportUnread(how, count);
    expect(warnings(reader)).toEqual(expected);
  });

  it('is read if one host read it, and an unread reply is no swipe', async () => {
    const reader = newReader();
    const [first, second] = [endpointOn(reader), endpointOn(reader)];
    reader.swipe();
    await reader.written();
    first.reportUnread('closed');
    second.write('02 49 03 48');
    second.reportUnread('closed');
    expect(warnings(reader)).toEqual([]);
  });
});

describe('a fault that never fired', () => {
  it.each([
    [{ type: 'flip', field: 'cipher' }, /a swipe that is sent, and a message with the field cipher/],
    [{ type: 'nak', command: '50' }, /a command that starts with 50/],
    [{ type: 'wrong-key' }, /an encrypted swipe/],
    [{ type: 'slow-host', ms: 5 }, /a keyboard reader/],
    [{ type: 'refuse-open' }, /a mock, WebHID or Web Serial/],
    [{ type: 'delay', after: 3 }, /2 more to pass first/],
  ])('says what %j needed, even once it is cleared', (fault, words) => {
    const reader = newReader();
    reader.addFault(fault);
    attach(reader).ask('39');
    reader.swipe();
    reader.clearFaults();
    expect(warnings(reader)).toEqual(only(new RegExp(`^fault-not-fired: The ${fault.type} fault.*${words.source}`)));
    resetReader(reader);
    expect(warnings(reader)).toEqual([]);
  });
});

it.each([
  [{ type: 'no-caps-compensation' }, /while Caps Lock is on/],
  [{ type: 'lost-shift', at: 2, length: 3 }, /types with Shift/],
])('the keyboard fault %j has not fired where it changes no key', (fault, words) => {
  const reader = newReader({ interface: 'usb-keyboard' });
  reader.addFault(fault);
  expect([reader.swipe().text, warnings(reader)]).toEqual([VISA_TEXT, only(words)]);
});

describe('the POS', () => {
  it.each([
    ['02 52 7E 03 00 02 52 7E 03 00', /LRC should be 2D\. That happened 2 times/],
    ['41 54 0D', /bytes that are no command/],
    ['02 52', /bytes that are no command/],
  ])('is told of the bad command %s', (written, words) => {
    const reader = newReader();
    attach(reader).write(written);
    reader.advanceClock(1000);
    expect(warnings(reader)).toEqual(only(new RegExp(`^bad-command: .*${words.source}`)));
  });

  it("is not blamed for a refusal, for a report's padding or for the operator", () => {
    const reader = newReader({ interface: 'usb-hid' });
    const host = attach(reader, { usb: true });
    host.ask('50 01 30');
    host.write(Buffer.alloc(8));
    reader.send('99');
    expect(warnings(reader)).toEqual([]);
  });

  it('is told of wrong line settings, and not of the garbage that they make of its commands', () => {
    const reader = newReader();
    attach(reader, { serialFormat: () => ({ baud: 19200 }) }).ask('52 7E');
    reader.advanceClock(1000);
    expect(warnings(reader)).toEqual(only(/^wrong-line-settings: .*19200.*9600/));
    reader.swipe();
    expect(fate(reader)).toEqual(['cut-short', 'line-settings']);
  });
});
