// Forms and damage that the generated logs seldom hold, each with the tracks that went in.
import { describe, expect, it } from 'vitest';
import { capturedSwipes } from '../../emulator/decoder/captured.ts';
import { decode } from '../../emulator/decoder/decode.ts';
import { ascii, hex, VISA, VISA_TEXT } from '../support.ts';
import { swipe, typed } from './samples.ts';

const [ONE, TWO] = VISA;
const [{ encrypted, ksn }] = decode(swipe({ level: 3, format: 'enhanced' }, 'visa'));
const outcomes = (input, options) => decode(input, options).map(({ clear, problem }) => [clear, problem?.code]);

it.each([
  ['control pictures', VISA_TEXT.replaceAll('\r', '␍')],
  ['entities in hex', VISA_TEXT.replace(/[%^;=?\r]/g, (mark) => `&#x${mark.charCodeAt(0).toString(16)};`)],
])('reads a swipe with %s', (_, text) => expect(outcomes(text)).toEqual([[VISA, undefined]]));

it("gives the tracks of a MagTek reader's swipe where the key fits", () => {
  const masked = '%B4111000000001111^TEST/VISA^491200000000000?;4111000000001111=491200000000000?';
  const fields = ['0600', encrypted[0], encrypted[1], '', '61401000', '', '', '', ksn, '1A2B', '', '1000'];
  expect(outcomes(`${masked}|${fields.join('|')}\r`)).toEqual([[VISA, 'other-model']]);
});

it('gives the cut of one field of cipher text to the whole one beside it', () =>
  expect(outcomes(`ksn=${ksn} t1=${encrypted[0]} t2=${encrypted[1].slice(0, 48)}`)).toEqual([
    [[ONE, null, null], 'cut-frame'],
    [[null, null, null], 'cut-frame'],
  ]));

it('counts a single space that a frame lost', () => {
  const frame = typed({ level: 3 }, { track1: ONE.replace('TEST/VISA', 'TEST/A  B'), track2: TWO });
  expect(decode(frame.replace('  ', ' '))[0].problem.message).toMatch(/^1 space is missing/);
});

describe('a track 1 that lost Shift', () => {
  it.each([
    [
      'the Luhn check finds the end of its number',
      '5b601111111111111766pack/a6491210100000000/',
      '6011111111111117^6PACK/A',
    ],
    [
      'the date finds the end of its name',
      '5b41111111111111116route 66 inn6491210100000000/',
      '4111111111111111^ROUTE 66 INN',
    ],
    ['a ^ that arrived ends its number', '5b4111111111111116^test/a6491210100000000/', '4111111111111116^TEST/A'],
  ])('is restored where %s', (_, keys, start) =>
    expect(outcomes(`${keys}\r`)).toEqual([[[`%B${start}^491210100000000?`, null, null], 'lost-shift']]),
  );
});

describe('the bytes of a swipe in hex', () => {
  const framed = ascii(`[${VISA_TEXT}]`);

  it('have the preamble and the postamble where they are one word', () =>
    expect(capturedSwipes(`rx ${hex(framed)}\n`)).toMatchObject([{ bytes: framed, doubt: null }]));

  it('are in doubt where something beside them is left out', () =>
    expect(capturedSwipes(`rx ${hex(framed).replace(/../g, '$& ')}\n`)).toMatchObject([
      { bytes: ascii(VISA_TEXT), doubt: expect.stringMatching(/may be a preamble/) },
    ]));
});
