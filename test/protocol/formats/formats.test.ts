import { createCipheriv, createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { keystrokeText } from '../../../protocol/parse/keystrokes.ts';
import {
  ascii,
  attach,
  bytes,
  envelope,
  hex,
  MANUAL,
  MANUAL_CARD,
  newReader,
  spaced,
  sum,
  swipeText,
  vectors,
  xor,
} from '../../support.ts';

/** The data key of the first swipe, as manual 10.6.1 prints it. */
const KEY = bytes('F82A7A0D7C6746F196189AFB542C65A3');
const KSN = bytes('62994901190000000001');
const sha1 = (text) => createHash('sha1').update(text).digest();
const secure = (options, card, motion) => hex(newReader({ level: 3, ...options }).swipe(card, motion).bytes);
const frame = (header, ...parts) => hex(envelope(Buffer.concat([bytes(header), ...parts])));

function encrypted(text, algorithm = 'des-ede-cbc', block = 8) {
  return createCipheriv(algorithm, KEY, Buffer.alloc(block)).update(
    ascii(text.padEnd(Math.ceil(text.length / block) * block, '\0')),
  );
}

describe('secure output', () => {
  it.each(MANUAL.swipes)(
    'is the swipe of $section, byte for byte',
    ({ level, format, ksn, sessionId, frame: printed }) => {
      const reader = newReader({ level: 3, format, ksn });
      if (level === 4) reader.authenticate({ sessionId });
      const { take } = attach(reader);
      reader.swipe(MANUAL_CARD);
      expect(hex(take())).toBe(printed);
    },
  );

  it('has no hash for an absent track, and clears the decode bit of a failed one', () => {
    const [track, masked] = [`${MANUAL.track2}0`, ascii(';4266********9999=***************?*')];
    expect(secure({}, { track2: MANUAL.track2 })).toBe(
      frame('00 17 00 23 00', masked, encrypted(track), sha1(track), KSN),
    );
    expect(secure({}, { track1: MANUAL.track1, track2: MANUAL.track2 }, { damage: { type: 'lrc', track: 1 } })).toBe(
      frame('00 1E 00 23 00', masked, encrypted(track), sha1(track), KSN),
    );
    expect(secure({ format: 'enhanced', cipher: 'aes' }, { track2: MANUAL.track2 })).toBe(
      frame('80 17 00 23 00 02 92', masked, encrypted(track, 'aes-128-cbc', 16), sha1(track), KSN),
    );
  });

  it('sends other cards in clear, with no KSN', () => {
    expect(secure({}, { track2: '1' })).toBe(frame('03 17 00 04 00', ascii(';1?5')));
    expect(secure({ format: 'enhanced' }, { track2: '1' })).toBe(frame('83 17 00 04 00 02 00', ascii(';1?5')));
    expect(secure({}, { track1: 'A', track2: '1', track3: '%A' })).toBe(frame('01 3F 04 04 04', ascii('%A?[;1?5%A?[')));
    expect(secure({}, 'damaged')).toBe(frame('03 38 00 00 00'));
    expect(secure({ set: { trackSelection: 't3' } }, { track2: MANUAL.track2, track3: '1' })).toBe(
      frame('03 27 00 00 04', ascii(';1?5')),
    );
  });

  it('encrypts every track in raw mode, with no masked copy', () => {
    expect(secure({ set: { decoding: 'raw' } }, { track2: '1', track3: '1' })).toBe(
      frame('04 37 00 05 05', encrypted('D43F5D43F5'), sha1('D43F5'), sha1('D43F5'), KSN),
    );
    expect(secure({ set: { decoding: 'raw' } }, 'blank')).toBe(frame('03 07 00 00 00'));
  });

  it('wins over POS mode', () => expect(secure({ set: { outputMode: 'opos' } })).toBe(secure({})));

  it('is padded to whole reports on USB HID, with no header', () => {
    expect(secure({ interface: 'usb-hid' }, MANUAL_CARD)).toBe(MANUAL.swipes[0].frame.padEnd(2 * 537, '0'));
    expect(secure({ interface: 'usb-hid-magtek' }, MANUAL_CARD)).toBe(MANUAL.swipes[0].frame.padEnd(4 * 337, '0'));
  });

  it.each(['usb-keyboard', 'ps2'])('is typed on %s with its length and checks over the typed characters', (name) => {
    const printed = bytes(MANUAL.swipes[0].frame);
    const open = 8 + 0x48 + 0x23 + 0x6b;
    const data = ascii(
      hex(printed.subarray(3, 8)) + printed.toString('latin1', 8, open) + hex(printed.subarray(open, -3)),
    );
    const typed = keystrokeText(
      bytes(secure({ interface: name, set: { preamble: '<', postamble: '>' } }, MANUAL_CARD)),
      { interface: name },
    );
    expect(typed).toBe(`<02${hex([data.length & 0xff, data.length >> 8])}${data}${hex([xor(data), sum(data)])}03>`);
  });
});

const captures = vectors('field-captures.json');

it.skipIf(!captures).each(['usb-keyboard', 'ps2'])('types capture S02 character for character on %s', (name) => {
  const { data, ksn, clear, sessionId } = captures.swipes.find(({ id }) => id === 'S02');
  const reader = newReader({ interface: name, level: 4, ksn });
  reader.authenticate({ sessionId });
  expect(keystrokeText(reader.swipe({ track1: clear[0] }).bytes, { interface: name })).toBe(data);
});

describe('the POS envelope (10.2)', () => {
  const record = (text) => `${text}${String.fromCharCode(xor(ascii(text)))}\r`;
  const pos = (card, motion, set) => swipeText({ set: { outputMode: 'opos', ...set } }, card, motion);

  it('has a header and a record for each sampled track', () => {
    expect(pos(MANUAL_CARD)).toBe(
      `?@${record(`1 48${MANUAL.track1}!`)}${record(`2 23${MANUAL.track2}0`)}${record(`3 6;${MANUAL.track3}2`)}`,
    );
    expect(pos('drivers-licence').slice(0, 2)).toBe('?H');
    expect(newReader({ set: { outputMode: 'opos' } }).swipe('blank').reason).toBe('no-data');
  });

  it.each([
    ['start-sentinel', 0x21],
    ['end-sentinel', 0x22],
    ['parity', 0x24],
    ['lrc', 0x28],
  ])('flags a %s error', (damage, flag) => {
    expect(pos('track2-only', { damage })).toBe(`B@${record(`2${String.fromCharCode(flag)}00`)}`);
  });

  it('flags any other error, and sets every decode bit in raw mode', () => {
    expect(pos('track2-only', { speed: 99 })).toBe(`B@${record('2000')}`);
    expect(pos({ track2: '1' }, undefined, { decoding: 'raw' })).toBe(`zX${record('2 05D43F5')}`);
  });
});

describe('a clear HID report (10.1.1)', () => {
  const card = { track1: 'A', track2: '1', track3: '23', damage: [{ type: 'lrc', track: 2 }] };

  it("carries the formatted message in ID TECH's structure", () => {
    expect(spaced(newReader({ interface: 'usb-hid', set: { preamble: 'x' } }).swipe(card).bytes)).toBe(
      spaced(Buffer.concat([bytes('00 01 00 03 00 04 03 0A 00'), ascii('x%A?\r;23?\r')], 537)),
    );
  });

  it('has three fields of 110 bytes in the other structure', () => {
    expect(swipeText({ interface: 'usb-hid-magtek', set: { preamble: 'x' } }, card)).toBe(
      `\0\x01\0\x03\0\x04\x03${'%A?'.padEnd(220, '\0')}${';23?'.padEnd(110, '\0')}`,
    );
  });

  it('names the card type', () => {
    expect(
      [['visa'], ['drivers-licence'], ['gift'], ['visa', { decoding: 'raw' }]].map(
        ([name, set]) => newReader({ interface: 'usb-hid', set }).swipe(name).bytes[6],
      ),
    ).toEqual([0, 1, 3, 4]);
  });
});
