import { expect, it } from 'vitest';
import { newReader, refusal } from '../support.ts';

it.each([
  [{ levle: 3 }, /BAD_OPTION: .* unknown key "levle" \| Did you mean "level"/],
  [{ level: 5 }, /level must be at most 4, not "5"/],
  [{ interface: 'usb' }, /interface cannot be "usb" \| Did you mean/],
  [{ bdk: 'ABCD' }, /bdk must be 32 hex digits, but has 4 \|/],
  [{ level: 3, ksn: '629949011900000007FF' }, /counter 7FFh has more than ten bits set/],
  [{ level: 3, ksn: '629949011900001FF800' }, /past the last key, 1C622Bh/],
  [{ set: { layout: 'de' } }, /The rs232 reader has no setting layout \(24\)/],
])('refuses the options %j with the cause', (options, message) =>
  expect(refusal(() => newReader(options))).toMatch(message),
);

it('refuses an unknown card, a real clock that is moved, and a closed reader', () => {
  const reader = newReader({ clock: 'real' });
  expect(refusal(() => reader.swipe('viza'))).toMatch(/^UNKNOWN_CARD.*Did you mean "visa"/);
  expect(refusal(() => reader.advanceClock(1))).toMatch(/^CLOCK_NOT_MANUAL/);
  reader.close();
  expect(refusal(() => reader.swipe())).toMatch(/^READER_CLOSED/);
});

it('swipes a card object as it is now, when it has changed since the last swipe', () => {
  const reader = newReader();
  const card = { track2: '1' };
  const changes = [{}, { track2: '2' }, { track3: '3' }, { damage: [{ type: 'lrc', track: 2 }] }];
  expect(changes.map((change) => reader.swipe(Object.assign(card, change)).bytes.toString())).toEqual([
    ';1?\r',
    ';2?\r',
    ';2?\r;3?\r',
    ';3?\r',
  ]);
});

it.each([0, 1, 2, 3, 4])('starts at level %d', (level) =>
  expect(newReader({ level }).send('52 7E')[4]).toBe(0x30 + level),
);
