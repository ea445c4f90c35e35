import { describe, expect, it } from 'vitest';
import { changeSettings, converse } from '../../protocol/host/dialogues.ts';
import { BDK, hex, newReader, OTHER_BDK, refusal, VISA } from '../support.ts';

const PAN = '4111111111111111';
const BANK_TRACK_2 = `;${PAN}=49121010000?`;
const lastCause = (reader) => reader.send('52 83')[5];
const [GOOD_SWIPE, BAD_SWIPE] = [2, 3];

describe('track selection (7.9.10)', () => {
  it.each([
    ['t2', { track1: '%ADOE/J^123?', track2: BANK_TRACK_2 }],
    ['t1', { track1: `%B${PAN}^DOE/J^4912101?`, track2: ';123?' }],
    ['t1-or-t2', { track1: `%B${PAN}^DOE/J^4912101?`, track2: BANK_TRACK_2, track3: '%A?' }],
  ])('of %s leaves the other tracks out of the card type, so the PAN is encrypted', (trackSelection, card) => {
    for (const more of [{}, { format: 'enhanced' }, { custom: 1 }, { custom: 1, swapTracks: 'on' }]) {
      const { bytes, ksn } = newReader({ level: 3, set: { trackSelection, ...more } }).swipe(card);
      expect([bytes[3] & 0x7f, bytes.includes(PAN), ksn]).toEqual([0, false, '62994901190000000001']);
    }
  });

  it.each([
    ['t3', { pan: PAN }],
    ['t2-or-t3', { track1: `%B${PAN}^DOE/J^4912101?` }],
    ['t1+t3', { track1: `%B${PAN}^DOE/J^4912101?`, track2: BANK_TRACK_2 }],
  ])('of %s leaves a bank card a bank card, so the enhanced format encrypts its track 3', (trackSelection, tracks) => {
    for (const more of [{}, { custom: 1 }, { custom: 1, swapTracks: 'on' }]) {
      const reader = newReader({ level: 3, format: 'enhanced', set: { trackSelection, ...more } });
      const { bytes, ksn } = reader.swipe({ ...tracks, track3: `;01${PAN}=4912?` });
      expect([bytes[3], bytes.includes(PAN), ksn]).toEqual([0x80, false, '62994901190000000001']);
    }
  });

  it('of track 3 alone still sends that track in clear in the original format, as 10.4 does', () => {
    const { bytes, ksn } = newReader({ level: 3, set: { trackSelection: 't3' } }).swipe({ pan: PAN, track3: '123' });
    expect([bytes.includes(';123?'), bytes.includes(PAN), ksn]).toEqual([true, false, null]);
  });

  it('gives no PAN of an unselected track through the exchange of tracks 1 and 3', () => {
    const reader = newReader({ level: 3, set: { trackSelection: 't3', swapTracks: 'on', custom: 1 } });
    expect(reader.swipe({ pan: PAN, track3: '1' }).bytes.toString()).toBe(';1?\r');
  });

  it('leaves an unselected track out of the LED, the beeps and the status', () => {
    const reader = newReader({ level: 3, set: { trackSelection: 't2' } });
    expect(reader.swipe('scratched')).toMatchObject({ led: 'green', beeps: 1, tracks: ['absent', 'good', 'absent'] });
    expect([lastCause(reader), reader.swipe('three-track').beeps]).toEqual([GOOD_SWIPE, 1]);
  });

  it('makes a bad swipe of a card that lacks a required track', () => {
    const reader = newReader({ level: 4, set: { 13: '37' } });
    reader.authenticate();
    expect(reader.swipe('visa')).toMatchObject({ sent: false, reason: 'required-track', led: 'red' });
    expect(lastCause(reader)).toBe(BAD_SWIPE);
  });
});

describe('a two-track head', () => {
  it('never sees track 3', () =>
    expect(newReader({ head: 'dual' }).swipe({ track2: '1', track3: '3' })).toMatchObject({
      bytes: Buffer.from(';1?\r'),
      tracks: ['absent', 'good', 'absent'],
      led: 'green',
    }));

  it.each([{}, { trackSelection: 't1+t2' }])('gives the track status 1B, with %j', (set) =>
    expect(newReader({ head: 'dual', level: 3, set }).swipe('three-track').bytes[4]).toBe(0x1b),
  );
});

it('reports a raw track as failed where the MagTek-style report has no room for it', () => {
  const report = (digits) =>
    newReader({ interface: 'usb-hid-magtek', set: { decoding: 'raw' } }).swipe({ bits1: `0x${'F'.repeat(digits)}` })
      .bytes;
  expect([110, 111].map((digits) => hex(report(digits).subarray(0, 8)))).toEqual([
    '0000006E00000446',
    '0100000000000400',
  ]);
});

describe('a fixed key', () => {
  const fixed = { keyManagement: 'fixed' };
  it.each([{}, { bdk: OTHER_BDK }, { ksn: 'FFFF9876543210E00001' }, { ipek: BDK }])(
    'lets a reader made with %j authenticate',
    (keys) => {
      const reader = newReader({ level: 4, set: fixed, ...keys });
      reader.authenticate();
      expect(reader.swipe().sent).toBe(true);
    },
  );

  it('is found from the BDK by a host, for a MAC', () => {
    const reader = newReader({ level: 4, requireMac: true, set: fixed });
    converse(changeSettings({ prePan: 6 }, {}), (body) => reader.send(body));
    expect(reader.send('52 49')[4]).toBe(6);
  });

  it('is named as the cause where the key does not fit', () =>
    expect(refusal(() => newReader({ level: 4, set: fixed }).authenticate({ bdk: OTHER_BDK }))).toMatch(
      /^WRONG_KEY: .* This reader has a fixed key/,
    ));
});

describe('the card argument', () => {
  it('may be a whole swipe', () =>
    expect(newReader().swipe(`${VISA[0]}${VISA[1]}`).bytes).toEqual(newReader().swipe().bytes));

  it.each([
    [PAN, /^UNKNOWN_CARD: .*card number.*--pan/],
    ['4111 1111 1111 1111', /--pan/],
    [`${PAN}=4912101`, /--track2/],
    ['02E000001F2E2300%*4111********1111^TEST/VISA^', /securemag decode/],
    ['%B1?xy', /^BAD_CARD: The pasted swipe: This is not a track.*Remove "xy"/],
    [`%${'1'.repeat(5000)}`, /^TOO_LARGE: .* 4096/],
    ['viza', /Did you mean "visa"/],
  ])('is refused with the way to give it (%#)', (card, message) =>
    expect(refusal(() => newReader().swipe(card))).toMatch(message),
  );
});
