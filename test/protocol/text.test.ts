import { describe, expect, it } from 'vitest';
import { parseHex } from '../../protocol/bytes.ts';
import { reasonOf, SecureMagError, within } from '../../protocol/errors.ts';
import { closeWord, didYouMean } from '../../protocol/spelling.ts';
import { decodeText, plural, quote, shorten, visible } from '../../protocol/text.ts';
import { bytes, hex, refusal, savedForms } from '../support.ts';

describe('hex as people paste it', () => {
  it.each([
    '02 0a Ff',
    '020AFF',
    '0x02, 0x0A,0xff',
    '0x2 0xA 0xFF',
    '\\02\\0A\\FF',
    '\\x02\\x0a\\xff',
    '02:0A-FF',
    '02\r\n0A\tFF\u200b',
  ])('%j', (text) => {
    expect(hex(parseHex(text))).toBe('020AFF');
  });

  it('is refused with the place of the slip', () => {
    expect(refusal(() => parseHex('02 0G'))).toMatch(/^BAD_HEX: "G", after 3 digits, is not a hex digit \| Write two/);
    expect(refusal(() => parseHex('02 0'))).toMatch(/^BAD_HEX: 3 hex digits do not make whole bytes/);
  });
});

describe('text', () => {
  it.each(Object.entries(savedForms('a b: 1234 é')))('is read when saved as %s', (_, saved) =>
    expect(decodeText(saved).trim()).toBe('a b: 1234 é'),
  );

  it('is not guessed at', () => {
    expect(['FF 41', 'FE 41', 'E9', '41 FE', '41 FF'].map((digits) => decodeText(bytes(digits)))).toEqual(
      Array(5).fill(undefined),
    );
    expect(
      ['41 00', '41 00 42 00 43', '41 41 42 00', '41 00 42 42', '00 41 42 42', '42 42 00 41'].map(
        (digits) => decodeText(bytes(digits)).length,
      ),
    ).toEqual([2, 5, 4, 4, 4, 4]);
    expect([decodeText(Buffer.from('\ufeff\ufeff\ufeffa\ufeff')), decodeText(bytes('41 00 42 00'))]).toEqual([
      'a\ufeff',
      'AB',
    ]);
  });

  it('cannot steer a terminal', () => {
    expect(visible('a\x1b[2J\r\x9b\u202e')).toBe('a\\1B[2J\\0D\\9B\\202E');
    expect([
      shorten('abc', 3),
      shorten('abcd', 3),
      quote('x'.repeat(61)).length,
      plural(1, 'byte'),
      plural(2, 'byte'),
    ]).toEqual(['abc', 'abc…', 63, '1 byte', '2 bytes']);
  });

  it('gets a suggestion only where one is close', () => {
    const words = ['wait', 'swipe', 'send', 'set', 'expect', 'ksn', 'name', 'wrong-lrc'];
    const close = {
      swip: 'swipe',
      SNED: 'send',
      expct: 'expect',
      wiat: 'wait',
      sett: 'set',
      lrc: 'wrong-lrc',
      waiting: 'wait',
    };
    expect(Object.keys(close).map((given) => closeWord(given, words))).toEqual(Object.values(close));
    expect(['pan', 'level', 'x', ''].map((given) => closeWord(given, words))).toEqual(Array(4).fill(undefined));
    const many = Array.from({ length: 21 }, (_, index) => `option${index}`);
    expect([
      didYouMean('wiat', ['wait', 'set']),
      didYouMean('pan', ['ksn']),
      didYouMean('optoin1', many, 'See the list.'),
      didYouMean('pan', many, 'See the list.'),
    ]).toEqual([
      'Did you mean "wait"? The choices are wait, set.',
      'The choices are ksn.',
      'Did you mean "option1"?',
      'See the list.',
    ]);
  });
});

it('an error keeps its code and fix when its place is added, and other errors pass through', () => {
  const fail = (error) => () =>
    within('here', () => {
      throw error;
    });
  expect(refusal(fail(new SecureMagError('BAD_CARD', 'cause', 'fix')))).toBe('BAD_CARD: here: cause | fix');
  expect(fail(new TypeError('other'))).toThrow(TypeError);
  expect([new SecureMagError('BAD_CARD', '', '').name, reasonOf(new Error('a')), reasonOf('b')]).toEqual([
    'SecureMagError',
    'a',
    'b',
  ]);
});
