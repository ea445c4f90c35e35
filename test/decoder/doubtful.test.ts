import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { ascii, hex, newReader, OTHER_BDK, spaced, VISA } from '../support.ts';
import { FRAME, swipe, typed, withoutShift } from './samples.ts';

const { cases } = JSON.parse(readFileSync(new URL('doubtful-inputs.json', import.meta.url), 'utf8'));
const { cards: DECK } = JSON.parse(readFileSync(new URL('../../scenarios/deck.json', import.meta.url), 'utf8'));

const [ONE, TWO] = VISA;
const MASTER = ['%B5555555555554444^TEST/MASTERCARD^491210100000000?', ';5555555555554444=491210100000000?', null];
const GIFT = ['%GIFT CARD^0001234567?', ';0001234567?', null];
const LICENCE = [
  '%CATOWN^SAMPLE$DRIVER^1 TEST STREET^?',
  ';6360140000000001=491219900101=?',
  '%0090000  C  1510160BRN?',
];
const JIS = 'a9000000000411111111111111100004912'.padEnd(69, '0');
const second = (track) => [null, track, null];

const codesOf = ({ problem, warnings = [] }) => [...(problem ? [problem] : []), ...warnings].map(({ code }) => code);
/** Each item as its tracks, followed by the codes of its problem and warnings. */
const read = (input, options) => decode(input, options).map((item) => [item.clear ?? item.kind, ...codesOf(item)]);
const plainly = (...swipes) => swipes.map((tracks) => [tracks]);

it.each(cases)('reads $name truly, or says that it is unsure', ({ input, flags = [], truth, exact, says }) => {
  const items = decode(input, { ksn: flags[1], bdk: flags[3] });
  const swipes = items.filter(({ kind }) => kind === 'swipe');
  if (exact) expect(items.map(({ clear }) => clear)).toEqual(truth);
  for (const { clear } of swipes.filter((each) => codesOf(each).length === 0)) expect(truth).toContainEqual(clear);
  expect(swipes).not.toEqual([]);
  if (says) expect(swipes[0].problem.message).toMatch(new RegExp(says, 'i'));
});

describe('an ordinary card', () => {
  it.each([
    {},
    { set: { lrc: 'on' } },
    { set: { trackSeparator: 'none', track3Start5Bit: '+' } },
    { set: { preamble: '[', postamble: ']', track1Suffix: 'XY', track2Suffix: 'XY', track3Suffix: 'XY' } },
    { set: { dataFormat: 'uic' } },
    { set: { decoding: 'raw' } },
    { set: { outputMode: 'opos' } },
    { interface: 'usb-hid' },
    { interface: 'usb-keyboard' },
    { level: 3 },
  ])('has no warning with %j', (options) => {
    const reader = newReader(options);
    for (const name of Object.keys(DECK)) {
      const items = decode(reader.swipe(name).bytes);
      const unreadable = items[0]?.failedTracks?.map(() => 'unreadable-track') ?? [];
      expect([items.flatMap(codesOf), items.length > 1], name).toEqual([unreadable, false]);
    }
  });

  it.each([
    '%B3782 822463 10005^TEST/AMEX                 ^4912101123456789?;378282246310005=491210112345678900000?',
    "%B4111111111111111^O'NEIL-TEST JR/MARY A.MRS^49121010000 1111A123456789012?",
    '%B4111111111111111^ /^4912101?',
    '%B4111111111111111^TEST/CARD 01^^^?;4111111111111111===?',
    '%B6035710000000017^GIFT CARD^?;6035710000000017=?',
    '%B7777000000000001^^0000?;7777000000000001=0000?',
    ';123456789012=01?',
    ';6006490000000001?',
    '%123456789?;1234567890?',
  ])('such as %s has none', (text) => expect(decode(text).map(codesOf)).toEqual([[]]));
});

describe('the card', () => {
  const card = { pan: '4111111111111111', last4: '1111', name: 'TEST/VISA', expiry: '4912', serviceCode: '101' };
  const hidden = { ...card, pan: null, expiry: null, serviceCode: null };
  const unopened = (set) => decode(swipe({ level: 3, set }), { bdk: OTHER_BDK })[0].card;

  it.each([
    [ONE + TWO, card],
    [ONE, card],
    [TWO, { ...card, name: null }],
    [typed({ level: 3 }), card],
    ['%B3782 822463 10005^A/B  ^^101?', { ...card, pan: '378282246310005', last4: '0005', name: 'A/B', expiry: null }],
    [ONE + TWO.replace('111=', '121='), card],
    [GIFT.join(''), null],
    [LICENCE.join(''), null],
    [LICENCE[1], null],
    [typed({ level: 3 }).replace('1111^', '1112^'), null],
  ])('is what %s shows', (input, wanted) => expect(decode(input)[0].card).toEqual(wanted));

  it('is only what the mask shows where the key does not fit, even if the mask is a digit', () => {
    expect([{}, { maskCharacter: '0' }].map(unopened)).toEqual([hidden, hidden]);
    expect(unopened({ showExpiry: 'on' })).toEqual({ ...hidden, expiry: '4912' });
    expect([{ postPan: 2 }, { postPan: 2, maskCharacter: '0' }].map(unopened)).toEqual(
      Array(2).fill({ ...hidden, last4: null }),
    );
  });
});

describe('several swipes', () => {
  it.each(['\r', '\n', '\r\n', '', ',', '\t', '", "', '",\n  "', '\n\n', '\n10:11:12 INFO swipe from lane 3: '])(
    'with %j between them are told apart',
    (between) => {
      for (const swipes of [
        [second(TWO), second(MASTER[1]), second(TWO), second(TWO)],
        [second(GIFT[1]), second(';0007654321?'), second(TWO)],
        [VISA, second(MASTER[1]), MASTER, GIFT, GIFT, LICENCE, VISA],
        [second(TWO), GIFT, second(LICENCE[1])],
      ])
        expect(read(swipes.map((tracks) => tracks.join('')).join(between))).toEqual(plainly(...swipes));
    },
  );

  it('may be bad swipes among good ones', () =>
    expect(read(`;E?\n${TWO}\n;E?\n${TWO}`)).toEqual([
      [second(null), 'unreadable-track'],
      [second(TWO)],
      [second(null), 'unreadable-track'],
      [second(TWO)],
    ]));

  it('keep their tracks together where each has a line of a log', () => {
    const log = [GIFT, LICENCE, VISA].flatMap((tracks, second) =>
      tracks.filter(Boolean).map((track) => `2026-01-02 10:11:${second}0 DEBUG serial read ${track}\n`),
    );
    expect(read(log.join(''))).toEqual(plainly(GIFT, LICENCE, VISA));
    expect(read(`10:11:12 read ${ONE}\n10:15:00 read ${TWO}`)).toEqual(plainly([ONE, null, null], second(TWO)));
    expect(read(`Track 1: ${ONE}\nTrack 2: ${TWO}\nTrack 3: ;123?`)).toEqual(plainly([ONE, TWO, ';123?']));
  });

  it.each([
    [`${ONE}\n${MASTER[1]}`, [[ONE, null, null], second(MASTER[1])]],
    [`${TWO}\n${GIFT[1]}`, [second(TWO), second(GIFT[1])]],
    [`${TWO}\r${GIFT[1]}\r`, [[null, TWO, GIFT[1]]]],
    [`${ONE}\n${TWO}\n${GIFT[1]}\n`, [[ONE, TWO, GIFT[1]]]],
    [`${TWO}${ONE}`, [second(TWO), [ONE, null, null]]],
  ])('say so where %j has two readings', (input, swipes) =>
    expect(read(input)).toEqual(swipes.map((tracks) => [tracks, 'ambiguous'])),
  );
});

describe("a log's own text", () => {
  const logOf = (text, size, line) =>
    text
      .match(new RegExp(`.{1,${size}}`, 'g'))
      .map((part, index) => line(part, String(index).padStart(3, '0')))
      .join('\n');

  it.each([
    (part) => `10:11:12 RX ${part}`,
    (part) => `RX: ${part}`,
    (part, count) => `2026-01-02T10:11:12.${count}Z [debug] serial data: ${part}`,
    (part, count) => `[${Number(count)}] got [${part}] (${part.length} bytes)`,
    (part) => `10:11:12 INFO ${part}\n10:11:12 INFO waiting for more`,
  ])('is taken out of a swipe that it breaks (%#)', (line) => {
    for (const size of [1, 8, 25]) expect(read(logOf(ONE + TWO, size, line))).toEqual([[VISA, 'joined-lines']]);
    expect(read(logOf(typed({ level: 3 }), 32, line))).toEqual(plainly(VISA));
  });

  it('gets a warning where it cannot be taken out', () =>
    expect(read(ONE.replace('VI', 'VI10:11:12 '))[0].slice(1)).toEqual(['bad-field']));

  it.each([
    (digits, text) => `RX ${digits} |${text}|`,
    (digits, text) => `RX ${digits.replaceAll(' ', '')} (${text})`,
    (digits, text) => `got "${text}" = ${digits}`,
    (digits, text) => `10:11:12 rx ${digits}\n10:11:12 rx ${text}`,
    (digits, text) => `Hex:   ${digits}\nASCII: ${text}`,
  ])('may show the bytes again as text (%#)', (show) => {
    const both = (text) => show(spaced(ascii(text)), text.replaceAll('\r', '.'));
    for (const tracks of [VISA, GIFT, second(TWO)])
      expect(read(both(tracks.join('\r').trim()))).toEqual(plainly(tracks));
    expect(read(both(typed({ level: 3 })))).toEqual(plainly(VISA));
  });

  it('is listed when that is asked for', () => {
    const items = decode(`hello ${hex(FRAME)} and goodbye\n`, { passedOver: true });
    expect(items.map(({ summary, problem }) => [summary, problem])).toEqual([
      ['5 characters passed over: "hello"', null],
      [undefined, null],
      ['11 characters passed over: "and goodbye"', null],
    ]);
  });
});

describe('masked tracks', () => {
  const tail = `|0600|${'5A6E151A108630CB'.repeat(6)}|${'DFCB43F6286D034E'.repeat(5)}||61401000|||21685F158B5C6BE0|9012090B000001000003|1A2B||1000`;
  const zeros = '%B4111000010001111^TEST/VISA^491200000000000?;4111000010001111=491200000000000?';
  const stars = '%B4111********1111^TEST/VISA^4912***********?;4111********1111=4912***********?';

  it.each([
    [zeros + tail, 'other-model', /MagTek/],
    [stars + tail, 'other-model', /MagTek/],
    [`;4111000010001111=491210100000000?${tail}`, 'other-model', /MagTek/],
    [JSON.stringify({ swipe: zeros + tail }), 'other-model', /MagTek/],
    [encodeURIComponent(zeros + tail), 'other-model', /MagTek/],
    [zeros + tail.slice(0, 30), 'other-model', /MagTek/],
    [zeros, 'masked', /MagTek/],
    ['Track2.Masked=;4111000010001111=491210100000000?', 'masked', /zeros/],
    [stars, 'masked', /masked/],
    [stars.replaceAll('*', 'X'), 'masked', /masked/],
    [stars.replaceAll('*', 'x'), 'masked', /masked/],
    [stars.replaceAll('*', '•'), 'masked', /masked/],
    ['%B4111-XXXX-XXXX-1111^TEST/VISA^4912101?', 'masked', /masked/],
    [';############1111=4912###?', 'masked', /masked/],
  ])('are never given as clear: %s', (input, code, words) =>
    expect(decode(input)).toMatchObject([
      {
        clear: [null, null, null],
        card: { pan: null, last4: '1111', expiry: '4912' },
        problem: { code, message: expect.stringMatching(words) },
      },
    ]),
  );
});

describe('a lost or changed key', () => {
  it.each([
    [ONE.replace('41', '4') + TWO, ['bad-luhn', 'tracks-differ', 'bad-field']],
    [TWO.replace('111=', '112='), ['bad-luhn']],
    [ONE + TWO.replace('4912', '4812'), ['tracks-differ']],
    [TWO.replace('4912', '4913'), ['bad-field']],
    [TWO.replace('=', ''), ['bad-field']],
    [ONE.replace('VISA^', 'VISA'), ['bad-field']],
    [ONE.slice(0, -1) + TWO, ['bad-field']],
    [ONE + TWO.replace('?', '0000000?'), ['bad-field']],
    [GIFT.join('').replace('345', '35'), ['tracks-differ']],
    ['%B4111111111111111^TEST/YBB^491210150?%;4111111111111111=491210150?7', ['bad-track-lrc']],
    [ONE + TWO.slice(1), ['lost-first-key']],
  ])('is noticed in %s', (input, codes) => expect(decode(input).map(codesOf)).toEqual([codes]));

  it('is noticed on each side of a track 2 that was typed with Shift stuck', () =>
    expect(decode(ONE + TWO.replace(';', ':').replace('=', '+')).map(codesOf)).toEqual([['leftover'], ['leftover']]));

  it.each([
    `${ONE}\r${TWO.replace('49', '4O')}\r`,
    `${GIFT[0]}\r${GIFT[1].slice(0, -1)}\r`,
    `${GIFT[0].slice(1)}\r${GIFT[1]}\r`,
    TWO.replace('000', '0?0'),
    `rx ${hex(ascii(ONE))}\nrx ${hex(ascii(TWO.slice(0, -5)))}\n`,
  ])('leaves a piece beside the swipe in %j', (input) =>
    expect(
      decode(input)
        .filter(({ kind }) => kind === 'swipe')
        .map(codesOf),
    ).toEqual([expect.arrayContaining(['leftover'])]),
  );
});

describe('lost Shift', () => {
  const tricky = ['%B4111111111111111^TEST/CARD 06^4606101660?', ';4111111111111111=4606101660?', null];

  it.each([[VISA], [tricky], [[ONE, null, null]], [second(TWO)], [GIFT], [LICENCE]])(
    'is put back on all keys of %j',
    (tracks) => {
      for (const between of ['', '\r'])
        expect(read(withoutShift(tracks.join(between).trim()))).toEqual([[tracks, 'lost-shift']]);
    },
  );

  it('is put back on any one key', () => {
    for (const { 0: key, index } of (ONE + TWO).matchAll(/[%^?A-Z]/g)) {
      const [item, another] = decode((ONE + TWO).slice(0, index) + withoutShift(key) + (ONE + TWO).slice(index + 1));
      expect([item.clear, item.problem.message, another], `${index}`).toEqual([
        VISA,
        expect.stringMatching(/Shift/),
        undefined,
      ]);
    }
  });

  it.each([{}, { format: 'enhanced' }, { set: { prePan: 6, showExpiry: 'on' } }])(
    'is put back in a frame with %j',
    (options) => expect(read(withoutShift(typed({ level: 3, ...options })))).toEqual([[VISA, 'lost-shift']]),
  );
});

describe('cipher text that is cut, under the right key', () => {
  const cipherTextOf = (options) => decode(swipe({ level: 3, ...options }))[0];

  it.each([{}, { format: 'enhanced' }, { cipher: 'aes' }])('is called cut, with %j', (options) => {
    const { encrypted, ksn } = cipherTextOf(options);
    const whole = encrypted.join('');
    const ends = [32, 64, 70, 128, 144].map((length) => whole.slice(0, length));
    for (const part of [...ends, whole.slice(32, 96), whole.slice(0, 32) + whole.slice(64)])
      expect(decode(part, { ksn }), part).toMatchObject([
        { problem: { code: 'cut-frame', message: expect.stringMatching(/key is right/) } },
      ]);
  });
});

describe('reads in decimal', () => {
  const readsOf = (bytes, size) =>
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => [...bytes.subarray(at * size, (at + 1) * size)]);

  it.each([
    (numbers) => `array('B', [${numbers.join(', ')}])`,
    (numbers) => `10:11:12.345 [7] read ${numbers.length} bytes: [${numbers.join(', ')}]`,
    (numbers) => `Uint8Array(${numbers.length}) [\n  ${numbers.join(',\n  ')}\n]`,
    (numbers) => JSON.stringify({ type: 'Buffer', data: numbers }),
    (numbers) => `data: ${numbers.join(' ')}`,
    (numbers) => numbers.join(','),
  ])('are joined (%#)', (line) => {
    for (const options of [{}, { level: 3 }, { interface: 'usb-hid' }, { interface: 'usb-keyboard' }])
      for (const size of [8, 64])
        expect(read(readsOf(swipe(options), size).map(line).join('\n')), JSON.stringify([options, size])).toEqual(
          plainly(VISA),
        );
  });
});

describe('an odd track', () => {
  it.each([...'%&#+!'])('may start with %s', (sentinel) =>
    expect(read(`${ONE}${TWO}${sentinel}MEMBER 42?`)).toEqual(plainly([ONE, TWO, '%MEMBER 42?'])),
  );

  it('may be followed by any LRC', () => {
    const reader = newReader({ set: { lrc: 'on', trackSeparator: 'none' } });
    for (const letter of 'ABCDEFGHIJKLMNOP')
      for (const more of ['', ' ', '0', 'Q']) {
        const track1 = `%B4111111111111111^TEST/${letter}^4912101${more}?`;
        expect(read(reader.swipe({ track1, track2: TWO }).bytes)).toEqual(plainly([track1, TWO, null]));
      }
  });

  it.each([JIS, `\x7f${JIS}\x7f`, `\b${JIS}\b`])('may be a JIS II stripe (%#)', (stripe) => {
    expect(decode(`${stripe}\r`)).toMatchObject([{ jis: JIS, card: null, problem: null, warnings: [] }]);
    expect(decode(`${ONE}${TWO}\r${stripe}\r`)).toMatchObject([{ clear: VISA }, { jis: JIS }]);
  });

  it.each(['&MEMBER 42?', JIS.slice(0, 50), '4111111111111111D49121010000', ';00012345', 'TEST^TEST/VISA^49'])(
    'such as %s is reported if it is left over',
    (piece) => expect(read(`one ${hex(FRAME)}\nand then ${piece}\nthe end`).at(-1)).toEqual(['junk', 'unrecognised']),
  );
});

it('names the other layout that fits clear tracks', () =>
  expect(decode('%B4111111111111111&ZOUNG-AMZ&4912101_ö4111111111111111´4912101_')[0].warnings).toEqual([
    { code: 'ambiguous', message: expect.stringMatching(/"se" fits too, and gives ".*ZOUNG/) },
  ]));

it('says that a frame under another key is intact, where no key was given', () =>
  expect(decode(swipe({ level: 3, bdk: OTHER_BDK }))[0].problem).toEqual({
    code: 'wrong-key',
    message: expect.stringMatching(/^The frame is intact.*needs its own key/),
  }));

describe('what a logger hid', () => {
  it.each(['[REDACTED]', '<PAN>', '4111...1111'])('is not given as a track where the number is %s', (number) =>
    expect(read(ONE.replace(/\d+/, number))).toEqual([[second(null), 'masked']]),
  );

  it('is not taken for a wrong layout', () =>
    expect(read(ONE.replace('TEST/VISA', '*********') + TWO)).toEqual([[second(null), 'masked']]));

  it('leaves the number if that still shows', () =>
    expect(decode('%B4111111111111111^**********^4912101XXXXXXXX?')).toMatchObject([
      { card: { pan: '4111111111111111', name: null, serviceCode: '101' }, problem: { code: 'masked' } },
    ]));
});

describe('among valid swipes', () => {
  it('a frame that lost its start is reported', () =>
    expect(read(`RX ${spaced(FRAME)}\nRX ${spaced(FRAME.subarray(300))}\n`)[1]).toEqual([
      [null, null, null],
      'cut-frame',
    ]));

  it('cipher text that has no KSN is reported', () => {
    const reader = newReader({ level: 3, format: 'enhanced' });
    const rows = [true, false, true].map((hasKsn) => {
      const [{ ksn, encrypted }] = decode(reader.swipe().bytes);
      return `${hasKsn ? ksn : ''},${encrypted[1]}\n`;
    });
    expect(read(`ksn,enc\n${rows.join('')}`)).toEqual([[second(TWO)], [second(null), 'unrecognised'], [second(TWO)]]);
  });

  it('a cut swipe of another time is no reason to doubt them', () =>
    expect(read(`10:11:12 ${TWO}\n10:12:00 ${ONE.slice(0, 30)}\n10:13:00 ${TWO}\n`)).toEqual([
      [second(TWO)],
      ['junk', 'unrecognised'],
      [second(TWO)],
    ]));

  it.each([';9,99', ';2024-03-05;12.50', '\n10:02 SELECT * FROM T WHERE N LIKE %SMITH% AND ID=?'])(
    'text such as %j is no piece of a track',
    (text) => expect(read(TWO + text)).toEqual(plainly(second(TWO))),
  );

  it('labelled tracks may come in any order', () =>
    expect(read(JSON.stringify([VISA, MASTER].map(([track1, track2]) => ({ track2, track1 }))))).toEqual(
      plainly(VISA, MASTER),
    ));
});

it('prefers a US reader where another types the same', () =>
  expect(decode('%B4111111111111111?OǸEILéPAT?4912101É')[0].problem.message).toContain('"us" on a host with "ca"'));

it("refuses a swipe's result in the place of its bytes", () =>
  expect(() => decode(newReader().swipe())).toThrow(/neither text nor bytes.*\.bytes/s));
