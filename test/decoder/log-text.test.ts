// What a log adds to a swipe, or does to it, is told apart from the card's own data.
import { describe, expect, it } from 'vitest';
import { capturedSwipes } from '../../emulator/decoder/captured.ts';
import { decode } from '../../emulator/decoder/decode.ts';
import { ascii, spaced, VISA, VISA_TEXT } from '../support.ts';
import { withoutShift } from './samples.ts';

const [ONE, TWO] = VISA;
const codesOf = ({ problem, warnings = [] }) => [...(problem ? [problem] : []), ...warnings].map(({ code }) => code);
/** Each item as its tracks, followed by the codes of its problem and warnings. */
const read = (input) => decode(input).map((item) => [item.clear ?? item.kind, ...codesOf(item)]);

describe("a log's mark of a cut", () => {
  it.each(['... 35 more characters', ' +35 bytes', ' +35 chars'])('is quoted whole: %s', (mark) =>
    expect(decode(`rx ${ONE}${mark}\n`)).toMatchObject([
      { problem: { code: 'cut-log', message: expect.stringContaining(`"${mark.trim()}"`) } },
    ]),
  );

  it('takes only the track that it runs through', () =>
    expect(read(`%B4111111111111111^TEST/VI...00000?${TWO}\n`)).toEqual([[[null, TWO, null], 'cut-log']]));

  it('may be dots on a private card, which is then only doubtful', () =>
    expect(read('%WAIT...SEE^12345?\r')).toEqual([[['%WAIT...SEE^12345?', null, null], 'ambiguous']]));
});

describe('text beside a swipe', () => {
  it.each(['GET /orders/12345678?', 'GET /pay?id=12345678?page=2'])('is no piece of a track: %s', (line) =>
    expect(read(`${ONE}${TWO}\n${line}\n`)).toEqual([[VISA]]),
  );

  it('is quoted as a whole word, if it is a piece of one', () =>
    expect(decode('rx ab:4111111111111111=4912zz end\n')[0].problem.message).toContain('"ab:4111111111111111=4912zz"'));

  it('may be a preamble in hex with spaces, which is then left out with a doubt', () => {
    const captured = (text) =>
      capturedSwipes(`rx ${spaced(ascii(text))}\n`).map(({ bytes, doubt }) => [`${bytes}`, doubt]);
    expect(captured(VISA_TEXT)).toEqual([[VISA_TEXT, null]]);
    expect(captured(`[[${VISA_TEXT}`)).toEqual([[VISA_TEXT, expect.stringContaining('preamble')]]);
  });
});

it('joins reads that each end in a count of their bytes', () => {
  const reads = `${ONE}${TWO}`.match(/.{1,30}/g).map((part) => `10:00:01 read: ${part} (${part.length} bytes)\n`);
  expect(decode(reads.join('')).map(({ clear }) => clear)).toEqual([VISA]);
});

it.each([
  ['a number that fails the Luhn check', '%B4111111111111112^6TH/VISA^4912101?', ';4111111111111112=4912101?'],
  ['a name that ends like dates', '%B4111111111111111^UNIT 63001101^4912101?', ';4111111111111111=4912101?'],
])('puts Shift back by track 2, in %s', (_, one, two) =>
  expect(decode(withoutShift(`${one}${two}\r`))).toMatchObject([
    { clear: [one, two, null], problem: { code: 'lost-shift' } },
  ]),
);
