import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decode, decodeCapture } from '../../emulator/decoder/decode.ts';
import { keystrokeText } from '../../protocol/parse/keystrokes.ts';
import {
  ascii,
  BDK,
  bytes,
  framed,
  hex,
  MANUAL,
  newReader,
  OTHER_BDK,
  refusal,
  savedForms,
  spaced,
  VISA,
  vectors,
} from '../support.ts';

import { FRAME, outline, swipe, TRACKS, typed } from './samples.ts';

describe('a capture', () => {
  const digits = MANUAL.swipes[0].frame;
  const forms = {
    'lower case': digits.toLowerCase(),
    spaces: spaced(FRAME),
    'line breaks': digits.replace(/.{63}/g, '$&\n'),
    '0x and commas': [...FRAME].map((byte) => `0x${byte.toString(16)}`).join(', '),
    escapes: digits.replace(/../g, '\\$&'),
    'escapes among text': FRAME.toString('latin1')
      .replace(/[^!-[\]-~]/g, (one) => `\\${hex(ascii(one))}`)
      .replace(/((?:\\..|.){50})/g, '$1\n'),
    'a BOM in a string': `\ufeff${digits}`,
    ...savedForms(`${spaced(FRAME)}\n`),
  };
  it.each(Object.entries(forms))('is read with %s', (_, input) =>
    expect(decode(input)).toMatchObject([{ clear: TRACKS, problem: null }]),
  );

  it.each(Object.keys(savedForms('')))('of typed frames is read as %s', (form) => {
    expect(decode(savedForms(`${typed({ level: 3 })}\n`.repeat(2))[form])).toMatchObject([
      { clear: VISA },
      { clear: VISA },
    ]);
  });

  it('may be typed with no masked track, wrapped, or mixed with hex', () => {
    expect(decode(typed({ level: 3, format: 'enhanced', set: { maskedTracks: 0 } }))).toMatchObject([{ clear: VISA }]);
    expect(decode(typed({ level: 3 }).replace(/.{70}/g, '$& \r\n'))).toMatchObject([{ clear: VISA }]);
    expect(decode(`${digits}\n${typed({ level: 3 })}`)).toMatchObject([{ clear: TRACKS }, { clear: VISA }]);
    expect(decode(Buffer.from('\ufeff\x02%A?\x03', 'utf16le'))).toMatchObject([{ clear: ['%A?', null, null] }]);
  });

  it('gives the typed text under the layout and Caps Lock of the host', () => {
    const reports = swipe({ interface: 'usb-keyboard' }, { track1: 'Y' });
    expect(
      [{}, { layout: 'de' }, { capsLock: true }, { interface: 'rs232' }].map(
        (options) => decodeCapture(reports, options).typed,
      ),
    ).toEqual(['%Y?\r', '%Z_\r', '%y?\r', null]);
    expect(
      [
        FRAME,
        reports.subarray(0, 8),
        reports.subarray(0, 17),
        bytes('1E 9E'),
        bytes('1E 9E 1F 9E'),
        bytes('F0 F0 01 01 01 01 01 01 01'),
        bytes('1E 9E 1E 9E 9E'),
      ].map((input) => keystrokeText(input, {})),
    ).toEqual(Array(7).fill(null));
    expect([
      keystrokeText(bytes('1C'), { interface: 'ps2' }),
      keystrokeText(bytes('1E 9E 1F 9F'), {}),
      keystrokeText(bytes('1C F0 1C 1C F0 1C 00 00'), {}),
    ]).toEqual(['a', 'as', 'aa']);
  });

  it('may hold commands, replies, swipes and junk', () => {
    const reader = newReader({ level: 3, set: { reading: 'buffered' } });
    const exchange = (body) => [framed(body), reader.send(body)];
    const armed = exchange('50 01 30');
    reader.swipe();
    const input = Buffer.concat([
      ...armed,
      ...exchange('51 01 30'),
      ...exchange('52 7E'),
      ...exchange('41').slice(1),
      bytes('06'),
      FRAME,
      bytes('AA BB'),
      FRAME,
      bytes('00 0A'),
    ]);
    expect(outline(input)).toEqual([
      'command',
      'reply',
      'command',
      'swipe',
      'command',
      'reply',
      'reply',
      'reply',
      'swipe',
      'unrecognised',
      'swipe',
    ]);
    expect(decode(input)[3].clear).toEqual(VISA);
    expect(
      [
        '02 52 7E 03 00',
        hex(framed('50 01 35')),
        '06 02 7E 01 31 03 00',
        '06 02 7E 01',
        '02 52 7E',
        `${'78'.repeat(39)}25413F`,
        `${'78'.repeat(38)}25413F`,
      ].map((text) => outline(text)),
    ).toEqual([
      ['bad-lrc'],
      ['bad-layout'],
      ['bad-lrc'],
      ['cut-frame'],
      ['unrecognised'],
      ['unrecognised', 'swipe'],
      ['swipe'],
    ]);
  });

  it('is given up as junk after 1,000 damaged messages, however many swipes have another key', () => {
    const kinds = outline(bytes('02 52 7E 03 00'.repeat(1200)));
    expect([kinds.length, kinds.at(-2), kinds.at(-1)]).toEqual([1001, 'bad-lrc', 'unrecognised']);
    const short = swipe({ level: 3, bdk: OTHER_BDK, set: { decoding: 'raw' } }, { track2: '1' });
    expect(new Set(outline(Buffer.concat(Array(1002).fill(short))))).toEqual(new Set(['wrong-key']));
  });

  it('is refused past its limit, and so is a key of the wrong size', () => {
    expect(refusal(() => decode(Buffer.alloc(16 * 1024 * 1024 + 1)))).toBe(
      'TOO_LARGE: The input is over the limit of 16777216 bytes | Decode it in parts.',
    );
    expect(refusal(() => decode(FRAME, { bdk: BDK.slice(2) }))).toBe(
      'BAD_HEX: The BDK must be 32 hex digits, but it has 30 | Check it for a typing slip.',
    );
    expect(refusal(() => decode(FRAME, { ipek: 'secret' }))).toMatch(
      /^BAD_HEX: The initial key must be 32 hex digits, but it is not whole hex bytes/,
    );
  });

  it('of any bytes gives fields that lie within it', () => {
    const spoilt = fc
      .tuple(fc.nat(386), fc.nat(386), fc.uint8Array())
      .map(([from, to, added]) => Buffer.concat([FRAME.subarray(0, from), added, FRAME.subarray(to)]));
    fc.assert(
      fc.property(fc.oneof(spoilt, fc.uint8Array(), fc.string()), (input) => {
        const { content, items } = decodeCapture(input);
        expect(
          items
            .flatMap(({ fields }) => fields)
            .filter(({ start, end }) => !(start >= 0 && start < end && end <= content.length)),
        ).toEqual([]);
      }),
    );
  });
});

const captures = vectors('field-captures.json');

it.skipIf(!captures)('reads every swipe that was captured from a real reader', () => {
  expect(captures.swipes.length).toBeGreaterThan(5);
  for (const { id, data, ksn, masked, format, clear, serial = null, decryptsWithTestBdk } of captures.swipes) {
    const tracks = [0, 1, 2].map((index) => (decryptsWithTestBdk && clear[index]?.slice(0, -1)) || null);
    expect(decode(data), id).toMatchObject([
      {
        ksn,
        format,
        serial,
        masked: masked.map((track) => track || null),
        clear: tracks,
        problem: decryptsWithTestBdk ? null : { code: 'wrong-key' },
      },
    ]);
  }
});
