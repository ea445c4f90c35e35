import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cards } from '../../../emulator/fuzz/index.ts';
import { DECK } from '../../../emulator/reader/cards.ts';
import { dataOf, makeCard, stripeOf } from '../../../protocol/card/card.ts';
import { lrcCharacter } from '../../../protocol/card/encoding.ts';
import { readCard, readStripe } from '../../../protocol/card/head.ts';
import { luhnDigit } from '../../../protocol/card/luhn.ts';
import { maskTrack } from '../../../protocol/card/masking.ts';
import { isPrintedSwipe, parsePrintedSwipe } from '../../../protocol/card/printed-swipe.ts';
import { decodeTrack, rawTrack, trackFromRaw } from '../../../protocol/card/track-decoder.ts';
import { parseTrack } from '../../../protocol/card/track-text.ts';
import { DEFAULT_FIRMWARE } from '../../../protocol/firmware-versions.ts';
import { FACTORY_SETTINGS } from '../../../protocol/settings/values.ts';
import { MANUAL, newReader, refusal, swipeText, VISA } from '../../support.ts';

const bits = (text) => Uint8Array.from(text.replaceAll(' ', ''), Number);
const zeros = (count) => '0'.repeat(count);
const BUILD = { firmware: DEFAULT_FIRMWARE };
const read = (card, direction = 'forward') =>
  readCard(makeCard(card), { direction, speed: 20 }, FACTORY_SETTINGS, BUILD);

describe('the stripe', () => {
  it('holds ISO 7811 characters, lowest bit first with odd parity, between clocking zeros', () => {
    const stripe = [0, 1, 2].map((index) => stripeOf(makeCard({ track1: 'A', track2: '1', track3: '1' }), index));
    expect(stripe[0]).toEqual(bits(`${zeros(62)} 1010001 1000011 1111100 1101110 ${zeros(62)}`));
    expect(stripe[1]).toEqual(bits(`${zeros(22)} 11010 10000 11111 10101 ${zeros(22)}`));
    expect(stripe[2]).toEqual(bits(`${zeros(62)} 11010 10000 11111 10101 ${zeros(62)}`));
  });

  it.each([
    ['parity', '11010 10000 11110 10101'],
    ['lrc', '11010 10000 11111 00100'],
    ['start-sentinel', '10000 10000 11111 10101'],
    ['end-sentinel', '11010 10000'],
  ])('shows %s damage in its bits', (type, expected) => {
    expect(stripeOf(makeCard({ track2: '1', damage: [{ type }] }), 1)).toEqual(bits(zeros(22) + expected + zeros(22)));
  });

  it("has the LRC characters of the manual's card", () => {
    expect([MANUAL.track1, MANUAL.track2, MANUAL.track3].map(lrcCharacter)).toEqual(['!', '0', '2']);
  });

  it('decodes any card in either direction, and its bits give what its text does', () => {
    fc.assert(
      fc.property(cards(), fc.constantFrom('forward', 'reverse'), (card, direction) => {
        expect(read(card, direction).tracks.map(({ text }) => text)).toEqual([card.track1, card.track2, card.track3]);
        for (const [index, track] of read(card, direction).tracks.entries()) {
          const stripe = stripeOf(makeCard(card), index);
          const strict = { ...FACTORY_SETTINGS, syncCheck: 0x32 };
          if (stripe) expect(readStripe(stripe, index, direction === 'forward', false, strict)).toEqual(track);
        }
      }),
    );
  });

  it('does not take the end of a reversed track for a short one', () => {
    const card = { track2: ';400000000000=5009101874?' };
    expect(read(card, 'reverse')).toMatchObject({ type: 'iso', tracks: [{}, { text: card.track2 }, {}] });
    expect(decodeTrack(bits('11010 10000 11111 10101 1'), 1)).toEqual({ status: 'failed', error: 'other' });
  });

  it('finds nothing in zeros', () => {
    expect([decodeTrack(bits('0000'), 0), rawTrack(bits('0000'))]).toEqual([
      { status: 'absent' },
      { status: 'absent' },
    ]);
    expect(trackFromRaw('FFFF', 1)).toBeNull();
  });

  it('gives raw bits from the first 1 to the last, which a host can decode either way round', () => {
    expect(rawTrack(bits('00 1101 1 00'))).toEqual({ status: 'good', text: 'D8', lrc: '' });
    expect(rawTrack(bits('1'))).toMatchObject({ text: '8' });
    expect(['D43F5', 'AFC2B'].map((digits) => trackFromRaw(digits, 1))).toEqual([';1?', ';1?']);
    expect(swipeText({ set: { decoding: 'raw' } }, { track2: '1' }, { direction: 'reverse' })).toBe('\x02AFC2B\r');
  });
});

describe('a bad swipe', () => {
  it.each(['parity', 'lrc', 'start-sentinel', 'end-sentinel'])('reports %s damage on that track alone', (type) => {
    for (const direction of ['forward', 'reverse']) {
      expect(newReader().swipe('visa', { damage: { type, track: 1 }, direction })).toMatchObject({
        tracks: [type, 'good', 'absent'],
        led: 'red',
        beeps: 1,
      });
    }
  });

  it('loses a sentinel when the card goes halfway', () => {
    expect(newReader().swipe('visa', { damage: 'partial' })).toMatchObject({
      tracks: ['end-sentinel', 'end-sentinel', 'absent'],
      sent: false,
    });
    expect(newReader().swipe('visa', { damage: 'partial', direction: 'reverse' }).tracks[1]).toBe('start-sentinel');
    expect(newReader().swipe('visa', { damage: { type: 'partial', track: 2 } }).tracks[0]).toBe('good');
  });

  it.each([
    [2.9, 'other'],
    [3, 'good'],
    [65, 'good'],
    [65.1, 'other'],
  ])('at %d inches a second is %s', (speed, outcome) => {
    expect(newReader().swipe('visa', { speed }).tracks).toEqual([outcome, outcome, 'absent']);
  });

  it('is one in the direction that setting 1D rules out', () => {
    const outcomes = (decoding) =>
      ['forward', 'reverse'].map(
        (direction) => newReader({ set: { decoding } }).swipe('visa', { direction }).tracks[0],
      );
    expect(['forward', 'reverse'].map(outcomes)).toEqual([
      ['good', 'start-sentinel'],
      ['start-sentinel', 'good'],
    ]);
  });

  it('is one with under ten clocking zeros at an end that setting 7B checks', () => {
    const outcome = (syncCheck, before, after) => {
      const stripe = bits(`${zeros(before)} 11010 10000 11111 10101 ${zeros(after)}`);
      const { status, error } = readStripe(stripe, 1, true, false, { ...FACTORY_SETTINGS, syncCheck });
      return error ?? status;
    };
    expect([
      outcome(0x30, 1, 1),
      outcome(0x31, 9, 10),
      outcome(0x31, 10, 1),
      outcome(0x32, 10, 9),
      outcome(0x32, 10, 10),
    ]).toEqual(['good', 'other', 'good', 'other', 'good']);
    expect(
      newReader({ set: { syncCheck: 'leading' } }).swipe('visa', { damage: ['sync', { type: 'lrc', track: 1 }] })
        .tracks,
    ).toEqual(['lrc', 'other', 'absent']);
  });
});

describe('the card type (8.2)', () => {
  const two = (digits, rest = '4912101') => `;${'4'.repeat(digits)}=${rest}?`;
  it.each([
    ['iso', { track1: 'B1', track2: two(16) }],
    ['iso', { track1: 'B1' }],
    ['iso', { track2: two(12), track3: '1' }],
    ['iso', { track2: two(19) }],
    ['iso', { track2: two(12, '4912') }],
    ['other', { track2: two(12, '491') }],
    ['other', { track2: two(11) }],
    ['other', { track2: two(20) }],
    ['other', { track2: two(16, '49=12') }],
    ['other', { track2: `%A;${'4'.repeat(20)}=4912?` }],
    ['other', { track2: `%;${'4'.repeat(16)}=4912?` }],
    ['other', { track1: 'A1', track2: two(16) }],
    ['other', { track1: 'B1', track2: '12' }],
    ['other', { track3: '1' }],
    ['aamva', { track1: 'A', track2: '1', track3: '%A' }],
    ['other', { track2: '1', track3: '%A' }],
    ['other', { track1: 'A', track3: '%A' }],
    ['other', { track1: ';1', track2: '1', track3: '%A' }],
    ['other', { track1: 'A', track2: '%1', track3: '%A' }],
  ])('is %s for %j', (type, card) => expect(read(card).type).toBe(type));
});

describe('a card as people type it', () => {
  it('may have or lack its sentinels and LRC', () => {
    expect(['1', ';1?', ' ;1?5 ', '1?', ';1'].map((text) => parseTrack(text, 1))).toEqual(Array(5).fill(';1?'));
    expect([
      parseTrack('+1?', 2),
      parseTrack('+1', 0),
      parseTrack('%A', 1),
      parseTrack(';1', 0),
      parseTrack(' ', 0),
    ]).toEqual([';1?', '%+1?', '%A?', ';1?', null]);
  });

  it.each([
    [0, '%', 79],
    [1, '%', 76],
    [1, ';', 37],
    [2, ';', 104],
    [2, '%', 79],
    [0, ';', 104],
  ])('fits on track index %d after %s with %d characters, and no more', (index, start, room) => {
    expect(parseTrack(start + '1'.repeat(room), index)).toHaveLength(room + 2);
    expect(refusal(() => parseTrack(start + '1'.repeat(room + 1), index))).toBe(
      `BAD_CARD: Track ${index + 1}, position ${room + 2}: the track is too long, with ${room + 1} data characters where ${room} fit | Shorten it. This track holds ${room + 3} characters with its sentinels and LRC.`,
    );
  });

  it.each([
    [{ track1: `%B${'1'.repeat(76)}?` }, /77 data characters where 76 fit/],
    [{ track2: ';4111********1111=****?' }, /looks like a masked track/],
    [{ track1: '%B1?;1?' }, /give the whole swipe as the card/],
    [{ bits1: '012' }, /^BAD_CARD: The bits of track 1 cannot hold "2" \| Write them as 0s and 1s/],
    [{ bits2: '0xFG' }, /track 2 cannot hold "G"/],
    [{ bits3: '1'.repeat(601) }, /track 3 are too many: 601 .* holds 600/],
    [{ bits2: '1', track2: '1' }, /Track 2 is given as both text and bits/],
    [{ pan: '1'.repeat(16), expiry: '13/27' }, /The expiry "13\/27"/],
    [{ track1: '%B12é' }, /^BAD_CARD: Track 1, position 5: "é" cannot be encoded \| A 7-bit/],
    [{ track2: '12A' }, /^BAD_CARD: Track 2, position 3: "A" cannot be encoded \| A 5-bit/],
    [{ track3: ';1?98' }, /^BAD_CARD: Track 3, position 4: "98" follows the end sentinel \| Remove "98"\./],
    [{ pan: '1'.repeat(11) }, /^BAD_CARD: The PAN "1+" is not valid \| Give 12 to 19/],
    [{ pan: '1'.repeat(20) }, /The PAN/],
    [{ pan: '1'.repeat(16), name: 'AB^CD' }, /The name "AB\^CD" is not valid \| Give 2 to 26/],
    [{ pan: '1'.repeat(16), expiry: '4913' }, /The expiry "4913" is not valid \| Write it as YYMM/],
    [{ pan: '1'.repeat(16), expiry: '14912' }, /The expiry/],
    [{ pan: '1'.repeat(16), expiry: '49121' }, /The expiry/],
    [{ pan: '1'.repeat(16), serviceCode: '1011' }, /The service code "1011" is not valid \| Give three/],
    [{ name: 'TEST' }, /^BAD_CARD: A name, expiry or service code needs a PAN \| Give the PAN/],
    [{ expiry: '4912' }, /needs a PAN/],
    [
      { track1: 'A', damage: [{ type: 'lrc', track: 2 }] },
      /^BAD_CARD: The card has no track 2 for lrc damage \| Name a track/,
    ],
  ])('is refused with the cause: %j', (card, message) => expect(refusal(() => makeCard(card))).toMatch(message));

  it('can be built from PAN, name and expiry', () => {
    expect(
      makeCard({ pan: '4111 1111-1111 1111', name: ' Test/Visa ', expiry: ' 12/2049 ', serviceCode: ' 101 ' }).tracks,
    ).toEqual(VISA);
    expect(makeCard({ pan: '500000000009', expiry: '01/30', track2: '1' }).tracks).toEqual([
      '%B500000000009^CARD/TEST^300110100000000?',
      ';1?',
      null,
    ]);
  });

  it.each(['2701', '01/27', '1/27', '01/2027', '01-27', '01.2027', '01 / 27', '2027-01'])(
    'may expire in %s',
    (expiry) => expect(makeCard({ pan: '500000000009', expiry }).tracks[1]).toBe(';500000000009=270110100000000?'),
  );

  it('has its letters made capitals, and its name stripped of accents', () => {
    expect(parseTrack('%b1^Test/Card^?', 0)).toBe('%B1^TEST/CARD^?');
    expect(makeCard({ pan: '500000000009', name: 'O’Née/Zoë' }).tracks[0]).toContain("^O'NEE/ZOE^");
  });

  it("may have a licence's track 3 after %, # or +", () =>
    expect(['%10 A?', '#10 A?', '+10 A?', '+10?', '#10'].map((text) => parseTrack(text, 2))).toEqual([
      '%10 A?',
      '%10 A?',
      '%10 A?',
      ';10?',
      '%10?',
    ]));

  it('may give a failed track as its error notice', () => {
    const notices = { set: { sendOption: 'sentinels+errors' } };
    expect(swipeText(notices, { track1: '%E?', track2: ';E?', track3: '+E?' })).toBe('%E?\r;E?\r+E?\r');
    expect(newReader().swipe({ track1: '%E?', track2: VISA[1] }).tracks).toEqual(['parity', 'good', 'absent']);
    expect(newReader().swipe({ track1: 'E' }).tracks[0]).toBe('good');
  });

  it('may give a track as bits, which decode where they are ISO 7811 and always come out in raw mode', () => {
    const raw = (card) =>
      readCard(makeCard(card), { direction: 'forward', speed: 20 }, { ...FACTORY_SETTINGS, decoding: 0x30 }, BUILD);
    expect(read({ bits2: '00 11010 10000 11111 10101' }).tracks[1].text).toBe(';1?');
    expect(read({ bits2: '0xD43F5' }, 'reverse').tracks[1].text).toBe(';1?');
    expect(read({ bits2: '0xD43F5', damage: [{ type: 'lrc', track: 2 }] }).tracks[1].status).toBe('failed');
    expect(read({ bits3: '0xFFE1' }).tracks[2]).toEqual({ status: 'failed', error: 'start-sentinel' });
    expect(raw({ bits3: '0xFFE1', bits1: '000' }).tracks.map(({ text }) => text)).toEqual([
      undefined,
      undefined,
      'FFE1',
    ]);
    expect(makeCard({ pan: '500000000009', bits2: '1' }).tracks[1]).toBeNull();
  });

  it.each([{}, { track1: 'E' }, { track1: '%E?', track3: '#A' }, { bits2: '0x0F1', damage: [{ type: 'sync' }] }])(
    'is made again from its own data: %j',
    (data) => expect(makeCard(dataOf(makeCard(data)))).toEqual(makeCard(data)),
  );

  it('has a right check digit wherever the deck gives a PAN', () => {
    expect(luhnDigit('7992739871')).toBe(3);
    for (const { pan } of DECK.map(({ data }) => data).filter(({ pan }) => pan))
      expect(luhnDigit(pan.slice(0, -1)), pan).toBe(Number(pan.at(-1)));
  });
});

describe('a whole swipe, pasted', () => {
  const parse = (text) => makeCard(parsePrintedSwipe(text, (line) => `line ${line}`));
  it.each(['', ' ', '\r', '\r\n', '\\r', '\\r\\n', '\\0D', '\\x0d', '<CR>'])('may have %j after each track', (gap) => {
    expect(parse(VISA[0] + gap + VISA[1] + gap).tracks).toEqual(VISA);
    expect(parse(`"${MANUAL.track1}!${gap}${MANUAL.track2}0${gap}"`).tracks).toEqual([
      MANUAL.track1,
      MANUAL.track2,
      null,
    ]);
  });

  it('gives each track its number by its sentinel and its place', () =>
    expect([';1?;2?', '%A?%B?', '%A?;1?#B?', '+1?', '%A\\R?'].map((text) => parse(text).tracks)).toEqual([
      [null, ';1?', ';2?'],
      ['%A?', null, '%B?'],
      ['%A?', ';1?', '%B?'],
      [null, null, ';1?'],
      ['%A\\R?', null, null],
    ]));

  it.each(['“%A?;1?”', "'%A?;1?'", '\x02%A?\x10\x02;1?\x03', '# My card\n%A?\n # Track 2\n;1?\n'])(
    'may be wrapped: %j',
    (text) => expect([isPrintedSwipe(text), parse(text).tracks]).toEqual([true, ['%A?', ';1?', null]]),
  );

  it('is not YAML', () =>
    expect(['%YAML 1.2\n---', '# Why?\npan: 1', '"track1": "%A?"', 'visa'].filter(isPrintedSwipe)).toEqual([]));

  it('is refused where it is masked', () => expect(refusal(() => parse('%*4111****^A^***?*'))).toMatch(/masked track/));

  it('may hold error notices', () => expect(parse('%E?;1?+E?').damage.map(({ track }) => track)).toEqual([1, 3]));

  it('is refused where something is no track', () =>
    expect(refusal(() => parse('%A?\nhello'))).toMatch(/^BAD_CARD: line 2: This is not a track of the card/));
});

describe('masking (8.3)', () => {
  it.each([
    ['%B1234567890123^AB^4912101?', {}, '%*1234*****0123^AB^*******?'],
    ['%B1234567890123^AB^4912101?', { showExpiry: 0x31, prePan: 0, postPan: 0 }, '%**************^AB^4912***?'],
    [';123456789012=49?', { showExpiry: 0x31, prePan: 6 }, ';123456**9012=49?'],
    ['%B1234567890123?', {}, '%*1234*********?'],
    ['%B1234567890123^AB4912101?', {}, '%*1234*****0123^*********?'],
    ['%B12^AB^1?', {}, '%*12^AB^*?'],
    ['%B3782 822463 10005^AB^1?', { prePan: 6 }, '%*3782*82******0005^AB^*?'],
    ['%B378282246310005  ^AB^1?', {}, '%*3782*******0005**^AB^*?'],
  ])('of %s with %j gives %s', (track, settings, masked) =>
    expect(maskTrack(track, { ...FACTORY_SETTINGS, ...settings })).toBe(masked),
  );
});
