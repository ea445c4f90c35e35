import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { chunkings, commandSequences, malformedFrames } from '../../../emulator/fuzz/index.ts';
import { endsFrame } from '../../../protocol/commands/grammar.ts';
import { replyLength } from '../../../protocol/host/commands.ts';
import {
  ascii,
  attach,
  bytes,
  dataReply,
  eventsOf,
  framed,
  hex,
  newReader,
  spaced,
  vectors,
  xor,
} from '../../support.ts';

const host = (options) => attach(newReader(options));
const keyMessage = (...message) => ascii(`FF${Buffer.of(...message, xor(message)).toString('base64')}\r\n`);
const load = (slot, digits) => keyMessage(0xff, 0x0a, digits.length + 1, slot, ...ascii(digits));
const loaded = (check) => dataReply(keyMessage(0xff, 0, 6, ...ascii(check)));
const IPEK = '6AC292FAA1315B4D858AB3A3D7D5933A';

describe('identity', () => {
  it('gives the 31-byte copyright notice of 7.1', () => {
    expect(host().write('02 38 03 39')).toBe(spaced(ascii('\x06\x02Copyright (c) 2010, ID TECH \x03>')));
  });

  it.each([
    ['rs232', 'RS232'],
    ['usb-hid', 'USB HID'],
    ['usb-hid-magtek', 'USB HID'],
    ['usb-keyboard', 'USB HID KB'],
    ['ps2', 'PS2'],
  ])('gives the version of a %s reader', (name, word) => {
    const version = dataReply(ascii(`ID TECH TM3 SecureMag ${word} Reader V 3.19`));
    expect(['39', '52 22'].map(host({ interface: name }).ask)).toEqual([version, version]);
  });

  it('gives the strings of firmware 5.28', () => {
    expect(['39', '52 22'].map(host({ interface: 'usb-keyboard', firmware: '5.28' }).ask)).toEqual(
      ['Ver: 5.28.00 Date: 141125', 'ID TECH TM3 SecureMag USB HID KB Reader  V 5.28'].map((text) =>
        dataReply(ascii(text)),
      ),
    );
  });
});

describe('key loading (7.3)', () => {
  it('takes the printed commands, and answers with check values', () => {
    const { write, ask } = host();
    expect(write(ascii('\x02FF/woRMkZGRkY5ODc2NTQzMjEwRTCi\r\n\x03\x5d'))).toBe(loaded('4644FA'));
    expect(ask('52 7E')).toBe(dataReply('7E 01 31'));
    expect(write(ascii('\x02FF/wohMzZBQzI5MkZBQTEzMTVCNEQ4NThBQjNBM0Q3RDU5MzNBlQ==\r\n\x03\x2d'))).toBe(
      loaded('AF8C07'),
    );
    expect(['52 7E', '52 51'].map(ask)).toEqual([dataReply('7E 01 32'), dataReply('51 0A FFFF9876543210E00001')]);
  });

  it('takes an LRC with or without STX, and no other', () => {
    const right = framed(load(0x33, IPEK));
    const statuses = [0, 2, 1, 3].map((error) =>
      host()
        .write(Buffer.of(...right.subarray(0, -1), right.at(-1) ^ error))
        .slice(0, 2),
    );
    expect(statuses).toEqual(['06', '06', '15', '15']);
  });

  it('gives the key status', () =>
    expect(host().ask(ascii('FF/xMBAu8=\r\n'))).toBe(dataReply(keyMessage(0xff, 0, 1, 4))));

  it('takes the single DES slots, the key first, and lower-case digits', () => {
    const { ask } = host();
    // Eight zeros under the DES key 0123456789ABCDEF are D5D44FF720683D0D.
    expect(ask(load(0x0b, '0123456789abcdef'))).toBe(loaded('D5D44F'));
    expect(ask(load(0x0a, 'FFFF9876543210E0'))).toBe(loaded('4644FA'));
    expect(ask('52 7E')).toBe(dataReply('7E 01 32'));
  });

  it.each([
    ['a wrong slot', load(0x34, IPEK)],
    ['a short key', load(0x33, IPEK.slice(16))],
    ['a long KSN', load(0x32, IPEK)],
    ['digits that are not hex', load(0x33, `${IPEK.slice(1)}G`)],
    ['an odd size', load(0x32, `0${IPEK.slice(16)}`)],
    ['a wrong lead', keyMessage(0xfe, 0x13, 1, 2)],
    ['a wrong length', keyMessage(0xff, 0x13, 2, 2)],
    ['a wrong code', keyMessage(0xff, 0x14, 1, 2)],
    ['a load under the wrong code', keyMessage(0xff, 0x13, 17, 0x32, ...ascii('FFFF9876543210E0'))],
    ['a wrong query', keyMessage(0xff, 0x13, 1, 3)],
    ['a wrong inner LRC', ascii('FF/xMBAuA=\r\n')],
    ['loose base64', ascii('FF/xMBAu8\r\n')],
    ['no line end', ascii('FF/xMBAu8=')],
    ['bytes after the line end', ascii('FF/xMBAu8=\r\nA')],
  ])('refuses %s with a NAK and a frame', (_, body) =>
    expect(host().ask(body)).toBe(`15 ${spaced(framed(keyMessage(0xff, 0x01, 0)))}`),
  );

  it('refuses with a bare NAK what is not a whole key message', () => {
    const wrongLrc = framed(ascii('FF/xMBAu8=\r\n')).fill(0, 14);
    expect([host().ask(ascii('F FF/xMBAu8=\r\n')), host().write(wrongLrc)]).toEqual(['15', '15']);
  });

  it('has that frame after the NAK of a keyboard and of a fault too, and a host waits for all of it', () => {
    const reader = newReader({ interface: 'usb-keyboard' });
    reader.addFault({ type: 'nak' });
    const body = load(0x33, IPEK);
    const reply = reader.send(body);
    expect(spaced(reply)).toBe(`FD ${spaced(framed(keyMessage(0xff, 0x01, 0)))}`);
    expect([1, 15, 16].map((count) => replyLength(body, reply.subarray(0, count)))).toEqual([undefined, undefined, 16]);
  });
});

describe('a bad command', () => {
  it.each([
    ['', '15', 'it is empty'],
    ['41', '15', 'there is no command 41'],
    ['38 00', '15', 'it takes no data'],
    ['46 00', '15', 'its key message is not valid'],
    ['4D 01 33', '15', '33 is not one of its values'],
    ['4D 02 30 30', '15', 'its length must be 1'],
    ['4D 01 30 30', '15', 'its length must be 1'],
    ['4D 00 30', '15', 'its length must be 1'],
    ['50 01 31', '15', '31 is not one of its values'],
    ['50 01 30', '15', 'buffered mode'],
    ['50 05 30', '15', 'its length must be 1'],
    ['51 02 30 30', '18', 'its length must be 1'],
    ['51 01 30', '18', 'buffered mode'],
    ['51 01 39', '18', 'buffered mode'],
    ['51 01 2F', '15', '2F is not one of its values'],
    ['51 01 3A', '15', '3A is not one of its values'],
    ['52', '15', 'it takes one function ID'],
    ['52 11 00', '15', 'it takes one function ID'],
    ['52 F0', '16', 'this reader has no function (F0)'],
    ['52 14', '16', 'this reader has no pollingInterval (14)'],
    ['52 51', '15', 'no KSN is loaded'],
    ['52 56', '15', 'desKey (56) cannot be read'],
    ['52 57', '15', 'aesKey (57) cannot be read'],
    ['52 80 01 78', '15', 'its length must be 2'],
    ['52 80 05 00 78', '15', 'its length must be 2'],
    ['52 80 02 00 78 00', '15', 'its length must be 2'],
    ['52 80 02 00 78', '15', 'authentication needs level 3 or 4'],
    ['53', '15', 'whole blocks'],
    ['53 11', '15', 'whole blocks'],
    ['53 11 05 30', '15', 'whole blocks'],
    ['53 11 02 30 30 49', '15', 'whole blocks'],
    ['53 F0 01 00', '16', 'this reader has no function (F0)'],
    ['53 7E 01 33', '15', 'securityLevel (7E) cannot be set'],
    ['53 54 01 00', '15', 'sessionId (54) takes 8 bytes'],
    ['53 54 09 00', '15', 'whole blocks'],
    ['53 82 01 00', '15', 'the answer has a wrong length'],
    ['53 83 09 00', '15', 'whole blocks'],
    [`53 83 08 ${'00'.repeat(8)} 18`, '15', 'the answer has a wrong length'],
    [`53 82 08 ${'00'.repeat(8)}`, '15', 'no challenge is waiting'],
    [`53 81 08 ${'00'.repeat(8)}`, '15', 'not authenticated'],
  ])('%s gets %s at once, and an event says why', (body, reply, why) => {
    const reader = newReader();
    const events = eventsOf(reader);
    expect(attach(reader).ask(body)).toBe(reply);
    expect(events.at(-1).message).toContain(why);
  });

  it('with a wrong LRC is told the right one', () => {
    const reader = newReader();
    const events = eventsOf(reader);
    expect(
      [
        '02 52 7E 03 00',
        '02 52 7E 03 2F',
        '02 53 11 01 30 03 00',
        '02 50 01 30 03 00',
        '02 38 03 00',
        '02 52 80 02 00 78 03 00',
      ].map(attach(reader).write),
    ).toEqual(Array(6).fill('15'));
    expect(events[1].message).toBe('a malformed command → NAK: its LRC should be 2D');
  });

  it.each([
    ['usb-hid', '15'],
    ['usb-keyboard', 'FD'],
    ['ps2', 'FD'],
  ])('on %s is refused with %s', (name, nak) => {
    expect(['41', '52 F0'].map(host({ interface: name }).ask)).toEqual([nak, '16']);
  });

  it('gets exactly one refusal and changes nothing', () => {
    fc.assert(
      fc.property(malformedFrames(), (frame) => {
        const reader = newReader();
        const { ask, connection, take } = attach(reader);
        const before = ask('52 1F');
        connection.write(frame);
        reader.advanceClock(1000);
        expect(hex(take())).toBe('15');
        expect(ask('52 1F')).toBe(before);
      }),
    );
  });
});

describe('framing', () => {
  it.each([
    '53 17 01 03',
    '53 17 01 02',
    '53 17 01 11',
    '53 17 01 13',
    '53 D3 03 02 09 0D',
    '53 D2 05 04 03 85 03 02',
    '53 4A 01 03 18 49 01 03',
  ])('reads %s by its own lengths', (body) => {
    expect(host().ask(body)).toBe('06');
  });

  it('reads 03 as data where a get or a challenge has it', () => {
    expect(host().ask('52 03')).toBe('16');
    expect(host({ level: 3 }).ask('52 80 02 03 D1')).toMatch(/^06 02 62 99/);
    // Each of these has a byte after an 03 that makes it look like the end of a frame.
    for (const code of [0x4d, 0x50, 0x51]) expect(endsFrame(framed([code, 1]))).toBe(false);
    expect(['53 D2 03 02 41 42', '53 11 02 30 30 D2 09 00'].map(host().ask)).toEqual(['06', '15']);
    expect([
      endsFrame(framed('53 11 01 30 D2 09 00')),
      endsFrame(bytes('02 53 11 01 30 03 73')),
      endsFrame(framed('53 D2')),
      endsFrame(framed('53 17 01 94 D2')),
    ]).toEqual([false, true, true, false]);
  });

  it('does not end a set command inside a block whose length is possible', () => {
    expect(['53 D2 05 04', '53 F0 09 00', '53 54 08 00', '53 82 10 00'].map((body) => endsFrame(framed(body)))).toEqual(
      [false, false, false, false],
    );
    expect([
      endsFrame(bytes('02 53 11 05 30 03 00')),
      endsFrame(bytes('02 50 05 30 03 00')),
      endsFrame(bytes('02 53 11 01 30 04 00')),
      endsFrame(bytes('03 00')),
    ]).toEqual([false, false, false, false]);
  });

  it('ignores bytes outside a frame, and a doubled STX', () => {
    expect(host().write('41 03 00 02 02 52 7E 03 2D 42')).toBe('06 02 7E 01 31 03 4F');
  });

  it('drops half a frame after a second of silence, and no sooner', () => {
    const reader = newReader();
    const { write } = attach(reader);
    write('02 52');
    reader.advanceClock(999);
    expect(write('7E 03 2D')).toBe('06 02 7E 01 31 03 4F');
    for (const half of ['02 52', '02 53 D2 09 03 00', '02 53 D2 09 8A']) {
      write(half);
      reader.advanceClock(1000);
      expect(write('7E 03 2D')).toBe('');
    }
  });

  it('refuses, after that second, a finished frame whose lengths promised more', () => {
    const reader = newReader();
    const { ask, take } = attach(reader);
    expect(ask('53 D2 09 08 41')).toBe('');
    reader.advanceClock(1000);
    expect(hex(take())).toBe('15');
  });

  it('refuses a frame at 1024 bytes', () => {
    const reader = newReader();
    const events = eventsOf(reader);
    const { write } = attach(reader);
    expect([write(Buffer.of(2, ...Buffer.alloc(1022, 0x41))), write('41')]).toEqual(['', '15']);
    expect(events.at(-1).message).toContain('it does not end in ETX and an LRC');
  });

  it('gives the same replies however the bytes are cut', () => {
    const streams = fc.array(
      fc.oneof(
        commandSequences().map((frames) => Buffer.concat(frames)),
        malformedFrames(),
        fc.uint8Array(),
      ),
      { maxLength: 5 },
    );
    fc.assert(
      fc.property(streams, chunkings(), (parts, cut) => {
        const whole = Buffer.concat(parts);
        const pieces = host({ level: 3 });
        for (const chunk of cut(whole)) pieces.connection.write(chunk);
        expect(spaced(pieces.take())).toBe(host({ level: 3 }).write(whole));
      }),
    );
  });
});

const captures = vectors('field-captures.json');

it.skipIf(!captures)('answers as captured in exchange X2', () => {
  const { commandBody, response } = captures.exchanges.find(({ id }) => id === 'X2');
  expect(host().ask(commandBody)).toBe(spaced(bytes(response)));
});
