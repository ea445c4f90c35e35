import { describe, expect, it } from 'vitest';
import { spacedHex } from '../../protocol/bytes.ts';
import { dataOf, makeCard, stripeOf } from '../../protocol/card/card.ts';
import { maskTrack } from '../../protocol/card/masking.ts';
import { parsePrintedSwipe } from '../../protocol/card/printed-swipe.ts';
import { parseBits } from '../../protocol/card/raw-bits.ts';
import { writeBits } from '../../protocol/card/stripe.ts';
import { decodeTrack } from '../../protocol/card/track-decoder.ts';
import { isErrorNotice, parseTrack } from '../../protocol/card/track-text.ts';
import { parseCommand } from '../../protocol/commands/command.ts';
import { endsFrame } from '../../protocol/commands/grammar.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { at, InputError } from '../../protocol/input.ts';
import { checkDocument, option, requiring } from '../../protocol/options.ts';
import { FACTORY_SETTINGS } from '../../protocol/settings/values.ts';
import { closeWord, didYouMean } from '../../protocol/spelling.ts';
import { decodeText, unescapeText } from '../../protocol/text.ts';
import { NO_LOCKS } from '../../protocol/wire/keys.ts';
import { keystrokes } from '../../protocol/wire/keystrokes.ts';
import { layoutNamed } from '../../protocol/wire/layouts.ts';
import { ascii, bytes, framed, refusal } from '../support.ts';

describe('a card', () => {
  it('has its raw bits from the first 1 to the last, 600 at most', () => {
    const bitsOf = (typed) => parseBits(typed, 0)?.join('') ?? null;
    expect(['0010_1 100', '0X2C', '000', ''].map(bitsOf)).toEqual(['1011', '1011', null, null]);
    expect(bitsOf(`0${'1'.repeat(600)}0`)).toHaveLength(600);
    expect(refusal(() => bitsOf('10x1'))).toContain('cannot hold "x"');
  });

  it.each([
    [[], '111'],
    [['partial'], '111'],
    [['sync'], '111'],
    [['parity'], '101'],
    [['sync', 'lrc'], '101'],
  ])('of raw bits with the damage %j has %s', (damage, bits) =>
    expect(
      writeBits(Uint8Array.of(1, 1, 1), 1, damage)
        .join('')
        .replace(/^0+|0+$/g, ''),
    ).toBe(bits),
  );

  it('is decoded in its other character set only where the usual one has no start sentinel', () => {
    const read = (card) => decodeTrack(stripeOf(makeCard(card), 1), 1);
    expect([read({ track2: '%A?' }), read({ track2: '1', damage: [{ type: 'lrc' }] })]).toMatchObject([
      { status: 'good', text: '%A?' },
      { status: 'failed', error: 'lrc' },
    ]);
    expect(stripeOf(makeCard({}), 1)).toBeNull();
  });

  it('is written to a file with no more than it has', () => {
    const cards = [{}, { track2: '1' }, { track1: ' ', bits1: '11' }, { track2: ';e? ' }];
    expect(cards.map((card) => dataOf(makeCard(card)))).toStrictEqual([
      { track1: '' },
      { track2: ';1?' },
      { bits1: '11' },
      { track2: ';0000?', damage: [{ type: 'parity', track: 2 }] },
    ]);
    expect(refusal(() => makeCard({ track1: 'A', bits1: '1' }))).toMatch(/^BAD_CARD: .*both .*\| Give one/);
  });

  it.each(['01/275', '12027-01', '2027-011'])('has no date in %j', (expiry) =>
    expect(refusal(() => makeCard({ pan: '4111111111111111', expiry }))).toContain('The expiry'),
  );

  it('has an error notice only where that is all of the track', () =>
    expect([' %E? ', 'A%E?', '%E?A'].map(isErrorNotice)).toEqual([true, false, false]));

  it('takes # for a sentinel on track 3 alone, and names a small letter on a 5-bit track as it was typed', () => {
    expect([parseTrack('#A', 0), parseTrack('+12?', 2), parseTrack(`%AB1${'A'.repeat(76)}`, 0).length]).toEqual([
      '%#A?',
      ';12?',
      81,
    ]);
    expect([parseTrack(`%B1${'A'.repeat(77)}`, 2).length, refusal(() => parseTrack('1a', 1))]).toEqual([
      81,
      expect.stringContaining('"a" cannot'),
    ]);
  });

  it.each([
    ['%A B?\n# note?', { track1: '%A B?', track3: '% NOTE?' }],
    ['%A#B?', { track1: '%A#B?' }],
    ['%"A"', { track1: '%"A"?' }],
  ])('is read from the pasted %j', (text, card) => expect(parsePrintedSwipe(text, String)).toEqual(card));

  it.each([
    ['%B3782 822463 100 05^A^1?', '%*3782*********00*05^A^*?'],
    ['%B4111111111111111?', '%*4111************?'],
  ])('has %s masked as %s', (track, masked) => expect(maskTrack(track, FACTORY_SETTINGS)).toBe(masked));
});

describe('a frame with a MAC', () => {
  const macOf = (digits) => () => bytes(digits);

  it.each([
    ['the right MAC, whatever its LRC', '02 53 49 01 06 AA BB CC DD 03 00', 'AA BB CC DD', true],
    ['a wrong MAC and a right LRC', '02 53 49 01 06 AA BB CC DD 03 1C', '11 22 33 44', true],
    ['a wrong MAC and a wrong LRC', '02 53 49 01 06 AA BB CC DD 03 00', '11 22 33 44', false],
    ['a MAC that starts like an ETX and an LRC', '02 53 49 01 06 03 1C', '03 1C 33 44', false],
    ['a MAC that starts like a block', '02 53 49 01 06 AA 00 03 B6', 'AA 00 03 B6', false],
    ['a MAC that is like a block', '02 53 49 01 06 AA 02 CC DD 03 00', 'AA 02 CC DD', true],
    ['no MAC and a right LRC', '02 53 49 01 06 03 1C', '11 22 33 44', true],
    ['no MAC and a wrong LRC', '02 53 49 01 06 03 00', '11 22 33 44', false],
  ])('ends or not, with %s', (_, digits, mac, ends) => expect(endsFrame(bytes(digits), macOf(mac))).toBe(ends));

  it('is malformed if it has nothing else', () =>
    expect(parseCommand(framed('53 AA BB CC DD'), macOf('AA BB CC DD')).why).toBe('its MAC is missing or wrong'));
});

it('says of a command that it has no ETX, or what its LRC should be', () => {
  expect(['02 49 04 4F', '02 49 03 00'].map((digits) => parseCommand(bytes(digits)).why)).toEqual([
    'it does not end in ETX and an LRC',
    'its LRC should be 48',
  ]);
  expect([endsFrame(bytes('02 49 04 4F')), spacedHex(bytes('0249'))]).toEqual([false, '02 49']);
});

describe('a schema', () => {
  const { fields, list, text, whole, word } = option;
  const said = (schema, value) =>
    refusal(() => checkDocument(schema, value, 'It', 'BAD_OPTION')).slice('BAD_OPTION: '.length);
  const map = requiring(['name'], fields({ size: whole(1, 3), name: text(0, 9) }));
  const either = option.either(option.either(word(['5', 'on']), list(whole(1, 3), 9)), map);

  it('takes a word in any case or as a number', () =>
    expect([' ON', 5].map((value) => either.read(value))).toEqual(['on', '5']));

  it.each([
    ['of', 'It cannot be "of" | The choices are 5, on.'],
    [[9], '[0] must be at most 3'],
    [{ size: 'x', name: '' }, 'size must be a whole number'],
    [{ size: 1 }, 'name is missing | Add it.'],
    [{ sise: 1 }, 'It has an unknown key "sise" | Did you mean "size"?'],
    [null, 'It cannot be "null"'],
  ])('blames the branch that %j has the shape of', (value, words) => expect(said(either, value)).toContain(words));

  it('blames the part that is wrong', () => {
    expect(said(option.either(word(['on']), list(text(0, 9), 9)), 'zzz')).toContain('It cannot be "zzz"');
    expect(said(fields({ a: whole(1, 2) }), null)).toContain('It must be a map');
    expect(said(list(fields({ a: whole(1, 2) }), 9), [{ a: 3 }])).toMatch(/^\[0\]\.a must/);
  });

  it('names the nearest homes of a misplaced key first', () => {
    const leaf = fields({ key: text(0, 9) });
    const schema = fields({
      a: fields({ b: leaf }),
      longer: leaf,
      set: fields({ c: fields({}) }),
    });
    expect(said(schema, { key: 1 })).toContain('It belongs under "longer" or under "a.b".');
    expect(said(schema, { prePan: 1 })).toContain('It belongs under "set".');
  });

  it('keeps the whole path of a mistake, and passes other errors on', () => {
    const thrown = (error) => {
      try {
        at(['a'], () =>
          at([1], () => {
            throw error;
          }),
        );
      } catch (caught) {
        return caught;
      }
    };
    const [mistake, other] = [new SecureMagError('BAD_CARD', 'x', 'y'), new RangeError()];
    expect([thrown(mistake).path, mistake instanceof InputError]).toEqual([['a', 1], false]);
    expect(thrown(other)).toBe(other);
  });
});

it('knows an error of its own from another copy of the package', () =>
  expect({ [Symbol.for('securemag-emulator.error')]: true } instanceof SecureMagError).toBe(true));

describe('spelling', () => {
  it.each([
    ['ba', 'abc', undefined],
    ['bac', 'abc', 'abc'],
    ['bxc', 'abc', undefined],
    ['xac', 'abc', undefined],
    ['ac', 'abc', 'abc'],
    ['badcxx', 'abcdef', undefined],
    ['abcxxxx', 'abc', undefined],
    ['abcdxxxx', 'abcd', 'abcd'],
  ])('finds %j close to %j or not', (given, word, close) => expect(closeWord(given, [word])).toBe(close));

  it('lists up to 20 choices, and more only where it has nothing else to say', () => {
    const words = (count) => Array.from({ length: count }, (_, index) => `word${index}`);
    const lists = (...given) => didYouMean(...given).includes('The choices');
    expect([
      lists('z', words(20), 'See'),
      lists('z', words(21), 'See'),
      lists('z', words(21)),
      lists('word', words(21)),
    ]).toEqual([true, false, true, false]);
    expect(didYouMean('z', [])).toBe('Leave it out.');
  });
});

it('reads an escaped backslash, and keeps a byte-order mark that is not at the start', () => {
  expect([
    unescapeText('\\\\r'),
    decodeText(Buffer.from('a\ufeffb')),
    decodeText(ascii('a\0b\0c\0d\0e\0f\0g\0h\0i')),
  ]).toEqual(['\\r', 'a\ufeffb', 'a\0b\0c\0d\0e\0f\0g\0h\0i']);
});

describe('a keyboard', () => {
  it.each([
    ['uk', "qwertyuiop[] asdfghjkl;'# \\zxcvbnm,./"],
    ['it', 'qwertyuiopè+ asdfghjklòàù <zxcvbnm,.-'],
    ['tr', 'qwertyuıopğü asdfghjklşi, <zxcvbnmöç.'],
  ])('with the layout %s has the rows %s', (name, rows) => {
    // The usages of the three rows of letters, from the USB HID usage tables.
    const usages = bytes('141A0815171C180C12132F30 2C 04160709 0A0B0D0E0F333431 2C 641D1B061905111036 3738');
    const { levels } = layoutNamed(name);
    expect([[...usages].map((usage) => levels.get(usage)[0]).join(''), levels.get(0x2c)[1]]).toEqual([rows, ' ']);
  });

  const typed = (text, more = {}) =>
    keystrokes(ascii(text), { layout: layoutNamed('us'), locks: NO_LOCKS, ...more })
      .filter(({ usage }) => usage)
      .map(({ modifiers, usage }) => `${modifiers}:${usage.toString(16)}`);

  it('has Caps Lock work on the Turkish i, and no key that a layout lacks', () => {
    const turkish = { layout: layoutNamed('tr'), locks: { capsLock: true } };
    expect([
      typed('i1', turkish),
      layoutNamed('us').levels.get(0x64),
      layoutNamed('us').placements.has(undefined),
    ]).toEqual([['2:34', '0:1e'], [undefined], false]);
  });

  it('types the control characters 1C to 1F with Ctrl, and nothing for a byte that has no key', () => {
    expect(typed('\x1c\x1d\x1e\x1f')).toEqual(['1:31', '1:30', '1:23', '1:2d']);
    expect([typed('\x80\xe9', { universal: true }), typed('\xe9', { layout: layoutNamed('fr') })]).toEqual([[], []]);
    expect(typed('~', { layout: layoutNamed('tr') })).toEqual(['64:30']);
    expect(typed('\xa3a\xa2a')).toEqual(['1:4', '0:4']);
  });
});
