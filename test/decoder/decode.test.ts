import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { cards } from '../../emulator/fuzz/index.ts';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { endsInTypedFrame } from '../../protocol/parse/splitting.ts';
import { bytes, envelope, MANUAL, newReader, OTHER_BDK, VISA } from '../support.ts';

import { FRAME, outline, swipe, TRACKS, typed } from './samples.ts';

describe('a secure frame', () => {
  it.each(MANUAL.swipes)('of $section decrypts', ({ frame, format, ksn, sessionId = null }) => {
    expect(decode(frame)).toMatchObject([
      {
        kind: 'swipe',
        format,
        cardType: 'iso',
        ksn,
        clear: TRACKS,
        cipher: 'tdes',
        sessionId,
        serial: null,
        failedTracks: [],
        problem: null,
      },
    ]);
  });

  it('decodes for any card, interface, cipher, format and level', () => {
    const options = fc.record({
      interface: fc.constantFrom(...INTERFACES),
      level: fc.constantFrom(3, 4),
      cipher: fc.constantFrom('tdes', 'aes'),
      format: fc.constantFrom('original', 'enhanced'),
      set: fc.record({
        '5C': fc.constantFrom('30', '31', '32', '34', '37'),
        forceEncryption: fc.nat(15),
        custom: fc.constantFrom(0, 4),
        decoding: fc.constantFrom('both', 'both', 'raw'),
        secureLrc: fc.boolean(),
      }),
    });
    fc.assert(
      fc.property(cards(), options, (card, chosen) => {
        const reader = newReader(chosen);
        if (chosen.level === 4) reader.authenticate({ sessionId: '0102030405060708' });
        const { bytes: output, ksn } = reader.swipe(card);
        const clear = [card.track1 ?? null, card.track2 ?? null, card.track3 ?? null];
        const sessionId = ksn && chosen.level === 4 ? '0102030405060708' : null;
        const serial = chosen.format === 'enhanced' && chosen.set.custom ? 'TEST000001' : null;
        expect(decode(output)).toMatchObject([
          { clear, ksn, cipher: ksn && chosen.cipher, sessionId, serial, problem: null },
        ]);
      }),
      { numRuns: 120 },
    );
  });

  it('says why it does not decrypt', () => {
    const problem = (input, options) => {
      const [{ clear, problem: found }] = decode(input, options);
      expect(clear.slice(0, 2)).toEqual([null, null]);
      return `${found.code}: ${found.message}`;
    };
    const changed = (at, value) =>
      Buffer.from(FRAME).fill(value, (at + FRAME.length) % FRAME.length, ((at + FRAME.length) % FRAME.length) + 1);
    const data = FRAME.subarray(3, -3);
    expect([
      problem(FRAME, { bdk: OTHER_BDK }),
      problem(FRAME, { ipek: OTHER_BDK }),
      problem(FRAME, { keyVariant: 'pin' }),
      problem(FRAME.subarray(0, 300)),
      problem(changed(-3, 0)),
      problem(changed(-2, 0)),
      problem(changed(-1, 0)),
      problem(envelope(data.subarray(0, -1))),
      problem(envelope(Buffer.from(data).fill(1, data.length - 11, data.length - 10))),
      problem(typed({ level: 3 }).slice(0, 100)),
      problem(typed({ level: 3 }).replace(/.(?=.{40}$)/, 'x')),
    ]).toEqual([
      'wrong-key: The BDK does not fit KSN 62994901190000000001: the tracks decrypt to garbage.',
      'wrong-key: The initial key does not fit KSN 62994901190000000001: the tracks decrypt to garbage.',
      'wrong-key: The tracks are under the data variant of the key, not the pin variant.',
      'cut-frame: The frame is cut: 300 of its 387 bytes are here.',
      'bad-lrc: The LRC is 00, but the card data gives 39: a byte is corrupt.',
      'bad-checksum: The checksum is 00, but the card data gives 9F: a byte is corrupt.',
      'bad-length: There is no ETX where the length field says that the frame ends.',
      "bad-layout: The track lengths and flags do not add up to the frame's length.",
      expect.stringMatching(/^bad-cipher-text: The checks pass and the key fits/),
      'cut-frame: The frame is cut: 100 of its 379 characters are here.',
      expect.stringMatching(/^bad-lrc/),
    ]);
  });

  it('names the PIN variant when a reader used it', () => {
    const reader = newReader({ level: 3 });
    reader.addFault({ type: 'wrong-key', variant: 'pin' });
    const { bytes: output } = reader.swipe();
    expect([decode(output)[0].problem.message, decode(output, { keyVariant: 'pin' })[0].clear]).toEqual([
      'The tracks are under the pin variant of the key, not the data variant.',
      VISA,
    ]);
  });

  it('may have zeros for hashes, and the flag bits of later readers', () => {
    const data = bytes(MANUAL.swipes[2].frame).subarray(3, -3);
    data.fill(0, data.length - 70, data.length - 10)[5] |= 0x18;
    expect(decode(envelope(data))[0].clear).toEqual(TRACKS);
  });

  it('is not taken as decrypted when its padding or its hash is wrong', () => {
    const data = FRAME.subarray(3, -3);
    const lastBlock = data.length - 58;
    const unhashed = Buffer.concat([data.subarray(0, -50), data.subarray(-10)]);
    const oneZero = Buffer.from(data).fill(0, data.length - 11, data.length - 10);
    expect(
      [unhashed, Buffer.from(unhashed).fill(0, lastBlock - 1, lastBlock), oneZero].map((each) =>
        outline(envelope(each)),
      ),
    ).toEqual([['swipe'], ['bad-cipher-text'], ['bad-cipher-text']]);
  });

  it('shows a wrong key with no hash to go by', () => {
    for (const decoding of ['both', 'raw'])
      expect(outline(swipe({ level: 3, set: { hashes: 'none', decoding } }), { bdk: OTHER_BDK })).toEqual([
        'wrong-key',
      ]);
  });

  it.each(['usb-keyboard', 'ps2'])('that %s is still typing is known to be unfinished', (name) => {
    const [secure, clear] = [3, 1].map((level) => swipe({ interface: name, level }));
    const inputs = [
      secure.subarray(0, 800),
      Buffer.concat([secure, secure.subarray(0, 800)]),
      secure,
      clear.subarray(0, 80),
    ];
    expect(inputs.map((input) => endsInTypedFrame(input, { interface: name }))).toEqual([true, true, false, false]);
  });

  it('lists failed tracks', () =>
    expect(decode(swipe({ level: 3 }, 'scratched'))).toMatchObject([
      { failedTracks: [1], masked: [null, ';4111********1111=***************?*', null] },
    ]));
});

describe('clear output', () => {
  it.each([
    [{}, 'standard', null],
    [
      { set: { lrc: 'on', preamble: '[[', postamble: ']]', track2Prefix: 'prefix', track1Suffix: 'suffix' } },
      'standard',
      null,
    ],
    [{ set: { trackSeparator: 'none', track3Start5Bit: '+' } }, 'standard', null],
    [{ set: { dataFormat: 'uic' } }, 'standard', null],
    [{ set: { decoding: 'raw' } }, 'standard', 'raw'],
    [{ set: { outputMode: 'opos' } }, 'pos', null],
    [{ set: { outputMode: 'opos', decoding: 'raw' } }, 'pos', 'raw'],
    [{ interface: 'usb-hid' }, 'hid', 'iso'],
    [{ interface: 'usb-hid', set: { outputMode: 'opos' } }, 'hid', 'iso'],
    [{ interface: 'usb-hid', set: { preamble: 'abc' } }, 'hid', 'iso'],
    [{ interface: 'usb-hid-magtek' }, 'hid', 'iso'],
    [{ interface: 'usb-keyboard' }, 'standard', null],
    [{ interface: 'ps2' }, 'standard', null],
  ])('with %j decodes, twice in a row', (options, format, cardType) => {
    const output = swipe(options, { track1: MANUAL.track1, track2: MANUAL.track2, track3: MANUAL.track3 });
    const expected = { format, cardType, clear: TRACKS, failedTracks: [], ksn: null, problem: null };
    expect(decode(Buffer.concat([output, output]))).toMatchObject([expected, expected]);
  });

  it('has its tracks told apart by sentinel, length and order', () => {
    const tracks = (text) => decode(text).map(({ clear }) => clear);
    expect(tracks(';1?\r;1?\r')).toEqual([
      [null, ';1?', null],
      [null, ';1?', null],
    ]);
    expect(tracks('%A?\r;1?\r%C?\r')).toEqual([['%A?', ';1?', '%C?']]);
    expect(tracks(';1?\r%B1?\r%B2?\r')).toEqual([
      [null, ';1?', null],
      ['%B1?', null, null],
      ['%B2?', null, null],
    ]);
    expect([37, 38].map((count) => tracks(`;${'1'.repeat(count)}?`)[0].findIndex(Boolean))).toEqual([1, 2]);
    expect([14, 15].map((gap) => tracks(`%A?${'x'.repeat(gap)};1?`).length)).toEqual([1, 2]);
    expect(decode(swipe({ interface: 'usb-hid' }, { track3: '1' }))[0].clear).toEqual([null, null, ';1?']);
    expect(decode(swipe({ interface: 'usb-hid-magtek', set: { decoding: 'raw' } }, { track2: '1' }))[0].clear).toEqual([
      null,
      ';1?',
      null,
    ]);
    expect(decode(swipe({ set: { outputMode: 'opos' } }, 'drivers-licence'))[0].cardType).toBe('aamva');
  });

  it.each([
    { set: { sendOption: 'sentinels+errors' } },
    { set: { outputMode: 'opos' } },
    { interface: 'usb-hid' },
    { interface: 'usb-hid-magtek' },
  ])('with %j lists a failed track', (options) => {
    expect(decode(swipe(options, 'scratched'))).toMatchObject([
      { failedTracks: [1], clear: [null, VISA[1], null], problem: null },
    ]);
  });

  it('shows damage where the format can', () => {
    const pos = swipe({ set: { outputMode: 'opos' } });
    const problem = (input) => decode(input)[0].problem;
    expect(problem(pos.subarray(0, 70))).toEqual({
      code: 'cut-frame',
      message: 'The envelope promises track 2, which is missing or cut.',
    });
    expect(problem(Buffer.from(pos).fill('9', 10, 11))).toEqual({
      code: 'bad-lrc',
      message: 'The LRC of track 1 is wrong: a byte is corrupt.',
    });
    expect(
      decode(swipe({ interface: 'usb-hid-magtek' }).subarray(0, 64), { interface: 'usb-hid-magtek' }),
    ).toMatchObject([
      {
        clear: [null, null, null],
        problem: { code: 'cut-frame', message: 'The report is cut: 64 of its 337 bytes are here.' },
      },
    ]);
    expect(problem(swipe({ interface: 'usb-hid' }).subarray(0, 8)).code).toBe('cut-frame');
  });
});
