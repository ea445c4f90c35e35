import { describe, expect, it } from 'vitest';
import { bankTrack, cardOfTracks } from '../../../protocol/parse/card.ts';
import { parseStream } from '../../../protocol/parse/stream.ts';
import { ascii, bytes, dataReply, VISA, VISA_TEXT } from '../../support.ts';

const [ONE, TWO] = VISA;
const parsed = (text) => parseStream(ascii(text), {});
const warningsOf = (text) => parsed(text).flatMap(({ warnings }) => warnings);
const codesOf = (text) => warningsOf(text).map(({ code }) => code);
/** Each swipe as its tracks, followed by the codes of its warnings. */
const swipesOf = (text) => parsed(text).map(({ clear, warnings }) => [clear, ...warnings.map(({ code }) => code)]);

describe('a bank card', () => {
  it('needs the format code B on track 1', () => expect(bankTrack(ONE.replace('%B', '%A'))).toBeUndefined());

  it('has spaces in its number only where they are embossed', () =>
    expect(
      ['4111 1111 1111 1111', '41 11111111111111'].map((number) => bankTrack(`%B${number}^A/B^4912101?`)?.number),
    ).toEqual(['4111111111111111', undefined]));

  it('needs an expiry on a lone track 2, and no service code', () =>
    expect(['4912', '491'].map((rest) => cardOfTracks([`;4111111111111111=${rest}?`])?.expiry)).toEqual([
      '4912',
      undefined,
    ]));

  it('may have a separator for its expiry and another for its service code', () =>
    expect(codesOf('%B4111111111111111^TEST/VISA^^^000?;4111111111111111===000?\r')).toEqual([]));

  it.each([
    ['%B4111111111111111^TEST/VISA?', /^Track 1 .*a name/],
    [';41111111111=4912101?', /^Track 2 .*digits, =/],
    [';4111111111111111=4913101555?', /^Track 2 .*"4913101" is not an expiry/],
    [';4111111111111111=4912101=55?', /^Track 2 .*"=" after its expiry/],
  ])('has the flaw of %s named', (track, message) =>
    expect(warningsOf(`${track}\r`)).toEqual([{ code: 'bad-field', message: expect.stringMatching(message) }]),
  );

  it("is not said to differ from itself where only one track's dates are bad", () =>
    expect(codesOf(`${ONE}${TWO.replace('4912', '4913')}\r`)).toEqual(['bad-field']));

  it('has each warning once inside the reply to 51', () => {
    const swipe = ascii(';4111111111111112=4912101?\r');
    const reply = bytes(dataReply(Buffer.concat([Buffer.of(0, swipe.length), swipe])));
    expect(codesOf(reply.toString('latin1'))).toEqual(['bad-luhn']);
  });
});

it("sees that a private card's tracks differ in the last digit of its number", () =>
  expect(codesOf('%GIFT^0001234567?;0001234568?\r')).toEqual(['tracks-differ']));

describe('tracks that follow each other', () => {
  it('may be one card in reverse, unless text stands between them', () => {
    const [two, one] = [[[null, TWO, null]], [[ONE, null, null]]];
    expect(swipesOf(`${TWO}\r${ONE}\r`)).toEqual([
      [...two, 'ambiguous'],
      [...one, 'ambiguous'],
    ]);
    expect(swipesOf(`${TWO}\r\n${ONE}\r\n`)).toEqual([two, one]);
  });

  it('are plainly two swipes where the track 1 has a track 2 of its own', () =>
    expect(swipesOf(`${TWO}\r${VISA_TEXT}`)).toEqual([[[null, TWO, null]], [VISA]]));
});

describe('what stands beside a swipe', () => {
  it('gives no warning if it could be a preamble', () => expect(codesOf(`POS1${VISA_TEXT}`)).toEqual([]));

  it('gives one warning for pieces of tracks on both sides', () =>
    expect(codesOf(`123456789?\r${TWO}\r123456789?\r`)).toEqual(['leftover']));
});

describe('a clear HID report', () => {
  /** ID TECH's report, for a card that has only a track 2. */
  function reportWith(output) {
    const report = Buffer.alloc(537);
    report.set([0, 0, 0, 0, TWO.length, 0, 0, output.length, 0, ...ascii(output)]);
    const [{ clear, warnings }] = parseStream(report, { hid: 'usb-hid' });
    return [clear, ...warnings.map(({ code }) => code)];
  }

  it('warns where its header announces a track that its output lacks', () =>
    expect([reportWith(`${TWO}\r`), reportWith('4912\r')]).toEqual([
      [[null, TWO, null]],
      [[null, null, null], 'leftover'],
    ]));
});
