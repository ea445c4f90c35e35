import { describe, expect, it } from 'vitest';
import { newReader, refusal, swipeText } from '../../support.ts';

const ONE = '%B4111111111111111^TEST/CARD^4912101?';
const TWO = ';4111111111111111=4912101?';
const LICENCE = '%CATOWN^DOE$J^1 ST^?;636014000000001=491219900101?';
const THIRD = '!!90000      C               M510160BRNBRN                          D6';

describe('a stale LRC after a track', () => {
  it.each([...'07:;=?%#+*Az'])('is ignored, and the right one is sent in the place of %s', (stale) => {
    const right = swipeText({ set: { lrc: 'on' } }, ONE + TWO);
    const cards = [
      { track1: ONE + stale, track2: TWO + stale },
      `${ONE}${stale}${TWO}${stale}`,
      `${ONE}${stale}\r\n${TWO}${stale}\r\n`,
    ];
    expect(cards.map((card) => swipeText({ set: { lrc: 'on' } }, card))).toEqual([right, right, right]);
  });

  it("is not taken from the start of a licence's track 3", () =>
    expect(swipeText({}, `${LICENCE}%#1?`)).toMatch(/\r%#1\?\r$/));

  it('is not the mask that follows a masked track', () =>
    expect(refusal(() => newReader().swipe({ track1: '%*4111********1111^TEST/CARD^*******?*' }))).toContain('masked'));
});

describe("a licence's track 3", () => {
  it.each([...'%#+'])('may hold a %% after the start sentinel %s', (start) =>
    expect(swipeText({}, `${LICENCE}${start}${THIRD}%;&?`)).toContain(`\r%${THIRD}%;&?\r`),
  );

  it.each([
    ['?X]?', 'position 72,'],
    ['?;1?', 'position 72,'],
    ['A?#?B?7', 'position 73 and 75,'],
  ])('that ends in %s is refused with the places of its inner question marks', (ending, places) => {
    for (const card of [
      { track3: `%${THIRD}${ending}` },
      `${LICENCE}%${THIRD}${ending}`,
      `${LICENCE}\n+${THIRD}${ending}\n`,
    ])
      expect(refusal(() => newReader().swipe(card))).toMatch(
        new RegExp(`Track 3, .*cannot hold "\\?".*Remove the "\\?" at ${places}`),
      );
  });

  it('is not confused with a second swipe', () =>
    expect(refusal(() => newReader().swipe(`${LICENCE}%1?${ONE}`))).toContain(`Remove "${ONE}"`));
});
