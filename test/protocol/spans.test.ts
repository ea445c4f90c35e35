import { describe, expect, it } from 'vitest';
import { partsOf } from '../../emulator/reader/parts.ts';
import { makeCard } from '../../protocol/card/card.ts';

import { encodeSwipe } from '../../protocol/formats/message.ts';
import { byteIn, spanOf, spliced, withByte, withChecks } from '../../protocol/spans.ts';
import { clearReport } from '../../protocol/wire/hid-reports.ts';
import { ascii, bytes, envelope, framed, hex, MANUAL, MANUAL_CARD, newReader, sum, VISA, xor } from '../support.ts';

const [FIRST] = MANUAL.swipes;
const MANUAL_READER = { level: 3, ksn: FIRST.ksn };
const VISA_CARD = { track1: VISA[0], track2: VISA[1] };

const preview = (options, card) =>
  partsOf(newReader(options)).firmware.preview(makeCard(card), { direction: 'forward', speed: 20 });
function swipeOf(options, card = MANUAL_CARD, typed = false) {
  const { swipe, key } = preview(options, card);
  return encodeSwipe(swipe, key, typed);
}
const texts = ({ bytes, spans }, name, encoding = 'latin1') =>
  spans.filter(({ field }) => field === name).map(({ start, end }) => bytes.toString(encoding, start, end));
const hexes = (message, name) => texts(message, name, 'hex').map((digits) => digits.toUpperCase());
const flipped = (message, at) => spliced(message, at, 1, Buffer.of(message.bytes[at] ^ 1));
const answer = (reader, body) => partsOf(reader).firmware.answer(framed(body));

describe('the spans of a swipe', () => {
  it('are the fields of the frame in manual 10.6.1', () => {
    const message = swipeOf(MANUAL_READER);
    expect(hex(message.bytes)).toBe(FIRST.frame);
    const fields = ['stx', 'length', 'header', 'track-length', 'ksn', 'lrc', 'checksum', 'etx'];
    expect(fields.map((field) => hexes(message, field).join(' '))).toEqual([
      '02',
      '7D01',
      '003F48236B',
      '48 23 6B',
      FIRST.ksn,
      '39',
      '9F',
      '03',
    ]);
    expect(texts(message, 'masked')[1]).toBe(';4266********9999=***************?*');
    expect(texts(message, 'clear')).toEqual([`${MANUAL.track3}2`]);
    expect(hexes(message, 'cipher')).toEqual([expect.stringMatching(/^863E9E3D.{208}C6B67EF3$/)]);
    expect(hexes(message, 'hash').map((hash) => hash.slice(0, 8))).toEqual(['3418AC88', '113B6226']);
  });

  it('keep the session ID and the serial number apart from the tracks in the enhanced format', () => {
    const message = swipeOf(
      { level: 4, set: { format: 'enhanced', custom: 4, serialNumber: '0123456789' } },
      VISA_CARD,
    );
    const sizes = (field) => texts(message, field).map(({ length }) => length);
    expect(['header', 'cipher', 'session-id', 'hash'].map(sizes)).toEqual([[7], [48, 40], [8], [20, 20]]);
    expect(texts(message, 'serial')).toEqual(['0123456789']);
  });

  it('show a session ID of 16 bytes under AES, and three hashes in a raw swipe of the original format', () => {
    const aes = swipeOf({ level: 4, format: 'enhanced', cipher: 'aes' }, VISA_CARD);
    expect(texts(aes, 'session-id').map(({ length }) => length)).toEqual([16]);
    expect(texts(swipeOf({ level: 3, set: { decoding: 'raw' } }), 'hash')).toHaveLength(3);
  });

  it('count typed characters, after the preamble', () => {
    const message = swipeOf({ ...MANUAL_READER, set: { preamble: 'AB' } }, MANUAL_CARD, true);
    expect(spanOf(message, 'stx')).toMatchObject({ start: 2, end: 4 });
    expect(['header', 'ksn', 'etx'].flatMap((field) => texts(message, field))).toEqual(['003F48236B', FIRST.ksn, '03']);
    expect(byteIn(message, spanOf(message, 'track-length', 2))).toBe(0x6b);
  });

  it('leave prefixes and separators out of clear tracks', () => {
    const message = swipeOf({ set: { track2Prefix: 'T2', dataFormat: 'uic', lrc: 'on' } }, VISA_CARD);
    expect(texts(message, 'clear')).toEqual(VISA.slice(0, 2));
    expect(['stx', 'etx'].flatMap((field) => hexes(message, field))).toEqual(['02', '03']);
    expect(texts(message, 'lrc')).toHaveLength(2);
  });

  it('give each record of OPOS mode its length and LRC', () => {
    const message = swipeOf({ set: { outputMode: 'opos' } }, { track2: ';12?' });
    expect(['header', 'length', 'clear'].flatMap((field) => texts(message, field))).toEqual(['R@', '05', ';12?7']);
    expect(byteIn(message, spanOf(message, 'lrc'))).toBe(xor(ascii('2 05;12?7')));
  });

  it('lie where manual 10.1.1 puts the fields of both clear reports', () => {
    const { read } = preview({}, VISA_CARD).swipe;
    const starts = ({ spans }, name) => spans.filter(({ field }) => field === name).map(({ start }) => start);
    const [magtek, own] = ['usb-hid-magtek', 'usb-hid'].map((name) => clearReport(name, read, ascii('text')));
    expect([starts(magtek, 'length'), starts(magtek, 'clear'), texts(magtek, 'clear')]).toEqual([
      [3, 4, 5],
      [7, 117],
      VISA.slice(0, 2),
    ]);
    expect([starts(own, 'length'), starts(own, 'swipe'), texts(own, 'swipe')]).toEqual([[7], [9], ['text']]);
  });
});

describe('the spans of a reply', () => {
  it('name a block, a bare status and a challenge', () => {
    const reader = newReader(MANUAL_READER);
    const level = answer(reader, '52 7E');
    const fields = ['header', 'stx', 'length', 'clear', 'etx', 'lrc'];
    expect(fields.flatMap((field) => hexes(level, field)).join(' ')).toBe('06 02 01 33 03 4D');
    expect(answer(reader, '52 01').spans).toEqual([{ field: 'header', start: 0, end: 1 }]);
    const challenge = answer(reader, '52 80 02 00 78');
    expect([hexes(challenge, 'ksn'), spanOf(challenge, 'cipher', 1)]).toMatchObject([
      [FIRST.ksn],
      { start: 20, end: 28 },
    ]);
  });

  it("put a buffered read's own fields before those of its swipe, and keep both sets of checks", () => {
    const reader = newReader({ ...MANUAL_READER, set: { reading: 'buffered' } });
    reader.send('50 01 30');
    reader.swipe(MANUAL_CARD);
    const reply = answer(reader, '51 01 30');
    expect([hexes(reply, 'length'), hexes(reply, 'swipe'), hex(reply.swipe.bytes)]).toEqual([
      ['0183', '7D01'],
      [FIRST.frame],
      FIRST.frame,
    ]);
    const data = bytes(FIRST.frame.replace(FIRST.ksn, `63${FIRST.ksn.slice(2)}`)).subarray(3, -3);
    expect(withChecks(flipped(reply, spanOf(reply, 'ksn').start)).bytes).toEqual(
      Buffer.of(6, ...framed([0x01, 0x83, ...envelope(data)])),
    );
  });
});

describe('a changed message', () => {
  it('has spans that follow its bytes', () => {
    const message = swipeOf(MANUAL_READER);
    const { start } = spanOf(message, 'ksn');
    expect(hexes(spliced(message, start, 0, ascii('xy')), 'ksn')).toEqual([FIRST.ksn]);
    expect(hexes(spliced(message, start + 10, 0, ascii('xy')), 'ksn')).toEqual([FIRST.ksn]);
    expect(hexes(spliced(message, start - 1, 3), 'ksn')).toEqual([FIRST.ksn.slice(4)]);
    const cut = spliced(message, start + 1, message.bytes.length);
    expect([hexes(cut, 'ksn'), spanOf(cut, 'lrc'), withChecks(cut).bytes]).toEqual([['62'], undefined, cut.bytes]);
  });

  it.each(['upper', 'lower'])('gets right checks over %s-case typed characters', (hexCase) => {
    const message = swipeOf({ ...MANUAL_READER, interface: 'ps2', set: { hexCase } }, MANUAL_CARD, true);
    const text = withChecks(withByte(message, spanOf(message, 'track-length'), 0x4a)).bytes.toString('latin1');
    const data = ascii(text.slice(6, -6));
    const digits = `4A${hex([xor(data), sum(data)])}`;
    expect(text.slice(10, 12) + text.slice(-6, -2)).toBe(hexCase === 'lower' ? digits.toLowerCase() : digits);
  });

  it("keeps a card's own LRC character", () => {
    const message = flipped(swipeOf({ set: { lrc: 'on' } }, VISA_CARD), 3);
    expect(withChecks(message).bytes).toEqual(message.bytes);
  });
});
