import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseCard } from '../../../emulator/files/formats/card.ts';
import { dataOf, makeCard, stripeOf } from '../../../protocol/card/card.ts';
import { decodeTrack } from '../../../protocol/card/track-decoder.ts';
import { ascii, envelope, newReader, refusal, spaced, swipeText } from '../../support.ts';

const A1 = { jis: 'A1' };
const opos = (card, motion) => spaced(newReader({ set: { outputMode: 'opos' } }).swipe(card, motion).bytes);

describe('a JIS II stripe', () => {
  it('has seven bits and even parity, between sentinels of eight 1 bits', () =>
    expect(stripeOf(makeCard(A1), 1).join('')).toBe(
      `${'0'.repeat(62)} 11111111 10000010 10001101 11111111 00001111 ${'0'.repeat(62)}`.replaceAll(' ', ''),
    ));

  it('decodes to the text that it was written from, which a file gives back', () =>
    fc.assert(
      fc.property(
        fc.string({ maxLength: 69, size: 'max' }).filter((text) => text.trim()),
        (jis) => {
          const card = makeCard({ jis });
          expect(decodeTrack(stripeOf(card, 1), 1)).toMatchObject({ status: 'good', text: `\x7f${jis}\x7f` });
          expect(dataOf(card)).toEqual({ jis });
        },
      ),
      // The LRC of these is 00 and 7F.
      { examples: [['AA'], ['A>']] },
    ));

  it.each([
    ['parity', 'parity'],
    ['lrc', 'lrc'],
    ['start-sentinel', 'start-sentinel'],
    ['end-sentinel', 'end-sentinel'],
    ['partial', 'end-sentinel'],
  ])('fails with %s damage', (damage, error) =>
    expect(newReader().swipe('jis', { damage }).tracks).toEqual(['absent', error, 'absent']),
  );

  it('is sent with the sentinels of setting 72, which are Backspace on a 5.28 keyboard', () => {
    expect(swipeText({}, A1, { direction: 'reverse' })).toBe('A1\r');
    expect(swipeText({ set: { 72: '7F', lrc: 'on' } }, A1)).toBe('\x7fA1\x7fp\r');
    expect(swipeText({ set: { 72: '7F', sendOption: 'account' } }, { jis: 'a=1' })).toBe('a=1\r');
    expect(newReader({ interface: 'usb-keyboard', firmware: '5.28' }).swipe(A1).text).toBe('\bA1\b\r');
  });

  it('is the only 8-bit track that decodes, and no 6-bit one does', () => {
    const bits = stripeOf(makeCard(A1), 1).join('');
    const { tracks } = newReader().swipe({ bits1: bits, bits2: bits, bits3: '101001 100000 111110 110111' });
    expect([tracks[1], tracks.filter((track) => track === 'good').length]).toEqual(['good', 1]);
  });

  it('is track 2 in raw mode', () => expect(swipeText({ set: { decoding: 'raw' } }, A1)).toBe('\x02FF828DFF0F\r'));

  it('is track 4 in OPOS mode, after the ISO tracks', () => {
    const record = '34 20 30 35 7F 41 31 7F 70 11 0D';
    expect(opos(A1)).toBe(`40 53 ${record}`);
    expect(opos({ ...A1, track3: '1' })).toBe(`64 53 33 20 30 34 3B 31 3F 35 17 0D ${record}`);
    expect(opos(A1, { damage: 'lrc' })).toBe('40 51 34 28 30 30 1C 0D');
  });

  it('makes an "other" card, which leaves in clear at level 3 unless encryption is forced', () => {
    expect(newReader({ level: 3 }).swipe(A1).bytes).toEqual(envelope(ascii('\x03\x17\x00\x05\x00\x7fA1\x7fp')));
    const { bytes, ksn } = newReader({ level: 3, format: 'enhanced', set: { forceEncryption: 2 } }).swipe('jis');
    expect([bytes[3], bytes.includes('MEMBER'), ksn]).toEqual([0x83, false, '62994901190000000001']);
  });

  it.each([
    [{ jis: 'A'.repeat(70) }, /70 characters where 69 fit/],
    [{ jis: 'Aｱ' }, /position 2: "ｱ" cannot be encoded/],
    [{ ...A1, track2: '1' }, /both a JIS II stripe and a track 2/],
    [{ ...A1, bits2: '101' }, /both/],
    [{ ...A1, pan: '4111111111111111' }, /both.*pan/],
  ])('is refused as %j', (card, message) => expect(refusal(() => makeCard(card))).toMatch(message));

  it('is a key of a card file, where a mistake is placed at its line', () => {
    expect(parseCard('a.yaml', 'JIS: 0012 ab\n')).toEqual({ jis: '0012 ab' });
    expect(refusal(() => parseCard('a.yaml', 'track2: 1\njis: A1\n'))).toContain('a.yaml:2');
  });
});
