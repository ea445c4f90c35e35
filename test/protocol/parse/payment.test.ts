import { describe, expect, it } from 'vitest';
import { decode } from '../../../emulator/decoder/decode.ts';
import { cardOfTracks } from '../../../protocol/parse/card.ts';
import { decryptTracks, parseFrame } from '../../../protocol/parse/payment.ts';
import { FRAME, swipe, TRACKS, typed } from '../../decoder/samples.ts';
import { ascii, BDK, bytes, VISA } from '../../support.ts';

const KEY = { bdk: bytes(BDK), cipher: 'tdes', keyVariant: 'data' };
const OTHER_KEYS = [{ bdk: Buffer.alloc(16, 7) }, { cipher: 'aes' }, { keyVariant: 'pin' }].map((change) => ({
  ...KEY,
  ...change,
}));
const NONE = [null, null, null];
const outcome = ({ clear, card, problem }) => (problem ? [problem.code, clear, card] : clear);

describe('a whole frame', () => {
  it("gives the manual's tracks, also with padding after it", () =>
    expect([FRAME, Buffer.concat([FRAME, Buffer.alloc(50)])].map((each) => outcome(parseFrame(each, KEY)))).toEqual([
      TRACKS,
      TRACKS,
    ]));

  it('may be typed', () =>
    expect(parseFrame(ascii(`${typed({ level: 3 })}\r\n`), KEY).card.pan).toBe('4111111111111111'));

  it.each(OTHER_KEYS)('is opened by no other key (%#)', (key) =>
    expect(outcome(parseFrame(FRAME, key))).toEqual(['wrong-key', NONE, null]),
  );

  it.each([
    ['cut-frame', FRAME.subarray(0, -1)],
    ['unrecognised', FRAME.subarray(1)],
    ['unrecognised', Buffer.alloc(0)],
    ['bad-length', Buffer.concat([FRAME, FRAME])],
    ['bad-lrc', Buffer.from(FRAME).fill(0, 250, 251)],
  ])('is refused as %s', (code, frame) => expect(outcome(parseFrame(frame, KEY))).toEqual([code, NONE, null]));
});

describe('cipher text with its KSN', () => {
  function partsOf(frame) {
    const [{ fields, ksn }] = decode(frame);
    return [fields.filter(({ role }) => role === 'cipher').map(({ value }) => bytes(value)), bytes(ksn)];
  }
  const ENHANCED = partsOf(swipe({ level: 3, format: 'enhanced' }, 'visa'));

  it("gives the manual's tracks", () => {
    const [runs, ksn] = partsOf(FRAME);
    expect(outcome(decryptTracks(runs, ksn, KEY))).toEqual([TRACKS[0], TRACKS[1], null]);
  });

  it('may come track by track in any order, end to end, or with the block of a session ID', () => {
    const [[one, two], ksn] = ENHANCED;
    const session = Buffer.alloc(8, 0x5a);
    for (const runs of [
      [two, one],
      [Buffer.concat([one, two])],
      [one, two, session],
      [Buffer.concat([one, two, session])],
    ])
      expect(outcome(decryptTracks(runs, ksn, KEY))).toEqual(VISA);
  });

  it.each(OTHER_KEYS)('is opened by no other key (%#)', (key) =>
    expect(outcome(decryptTracks([ENHANCED[0][0]], ENHANCED[1], key))).toEqual(['wrong-key', NONE, null]),
  );

  it('is refused for its length where it is longer than any swipe', () =>
    expect(outcome(decryptTracks([Buffer.alloc(65_536)], ENHANCED[1], KEY))).toEqual(['bad-length', NONE, null]));

  it('gives no card with two blocks that hold no track', () => {
    const [[one], ksn] = ENHANCED;
    expect(outcome(decryptTracks([one, Buffer.alloc(16, 0x5a)], ksn, KEY))).toEqual(['wrong-key', NONE, null]);
  });

  it('gives no card once it is cut or any bit of it is changed', () => {
    const [runs, ksn] = ENHANCED;
    const whole = Buffer.concat(runs);
    for (let at = 1; at < whole.length; at++) {
      const changed = Buffer.from(whole);
      changed[at] ^= 1;
      expect(decryptTracks([changed], ksn, KEY).card, `changed at ${at}`).toBeNull();
      if (at !== runs[0].length)
        expect(decryptTracks([whole.subarray(0, at)], ksn, KEY).card, `cut at ${at}`).toBeNull();
    }
  });
});

it('knows the card of clear tracks in any order, and of no other tracks', () => {
  const card = { pan: '4111111111111111', last4: '1111', name: 'TEST/VISA', expiry: '4912', serviceCode: '101' };
  expect([VISA.toReversed(), [';1234?'], []].map(cardOfTracks)).toEqual([card, null, null]);
});
