import { describe, expect, it } from 'vitest';
import { makeCard, stripeOf } from '../../protocol/card/card.ts';
import { readStripe } from '../../protocol/card/head.ts';
import { keystrokeText } from '../../protocol/parse/keystrokes.ts';
import { FACTORY_SETTINGS } from '../../protocol/settings/values.ts';
import { dataReply, hex, newReader, refusal, spaced, swipeText, VISA_TEXT } from '../support.ts';

const asker = (options) => {
  const reader = newReader(options);
  return (body) => spaced(reader.send(body));
};
const LATER = { firmware: '5.28' };

describe('firmware 5.28 (manual Rev M)', () => {
  it('alone takes 1A = 33, 24 = 3A and the data editing settings', () => {
    const commands = ['53 1A 01 33', '53 24 01 3A', '53 FA 03 02 41 42', '52 FD', '53 1A 01 34', '53 24 01 3B'];
    expect(commands.map(asker({ interface: 'usb-hid' }))).toEqual(['15', '15', '16', '16', '15', '15']);
    expect(commands.map(asker({ interface: 'usb-hid', ...LATER }))).toEqual([
      '06',
      '06',
      '06',
      dataReply('FD 01 00'),
      '15',
      '15',
    ]);
  });

  it.each(['FA', 'FB', 'FC', 'FD'])('reads back %s, alone and among all settings', (id) => {
    const ask = asker(LATER);
    ask(`53 ${id} 03 02 41 42`);
    expect(ask(`52 ${id}`)).toBe(dataReply(`${id} 03 02 41 42`));
    expect(ask('52 1F')).toContain(`${id} 03 02 41 42`);
  });

  it.each([
    ['usb-keyboard', '5.28', '7F'],
    ['ps2', '5.28', '7F'],
    ['rs232', '5.28', '00'],
    ['usb-hid', '5.28', '00'],
    ['usb-keyboard', '3.19', '00'],
  ])('on %s, %s has 72 and 73 default to %s', (name, firmware, value) => {
    const ask = asker({ interface: name, firmware });
    const defaults = [dataReply(`72 01 ${value}`), dataReply(`73 01 ${value}`)];
    expect(['52 72', '52 73'].map(ask)).toEqual(defaults);
    expect(['53 72 01 41 73 01 41', '53 18', '52 72', '52 73'].map(ask)).toEqual(['06', '06', ...defaults]);
  });

  it.each([{ layout: 'universal' }, { reading: 'auto-arm' }, { editSend: 'x' }])(
    'is named where 3.19 lacks %j',
    (set) =>
      expect(refusal(() => newReader({ interface: 'ps2', set }))).toMatch(
        /^BAD_SETTING: Firmware 3.19 .* firmware option to 5.28/,
      ),
  );

  it("alone takes bit 4 of setting 84, which keeps a bank card's masked tracks", () => {
    expect(['53 84 01 17', '53 84 01 1F', '53 84 01 20'].map(asker(LATER))).toEqual(['06', '06', '15']);
    expect(asker({})('53 84 01 17')).toBe('15');
    const number = '4111111111111111';
    const swipe = (set, card = { track2: `${number}=4912`, track3: `01${number}=8408` }) => {
      const { bytes } = newReader({ ...LATER, level: 3, format: 'enhanced', set }).swipe(card);
      expect(bytes.includes(number)).toBe(false);
      return `${spaced(bytes.subarray(8, 10))} ${/^(;[*\d]+=\*+\?\*)*/.exec(bytes.toString('latin1', 10))[0]}`;
    };
    const [two, three] = [';4111********1111=****?*', ';**4111********1111=****?*'];
    expect([0x07, 0x17, 0x10].map((forceEncryption) => swipe({ forceEncryption }))).toEqual([
      '00 B6 ',
      `06 B6 ${two}${three}`,
      `06 B6 ${two}${three}`,
    ]);
    expect(swipe({ 84: '17', maskedTracks: 4, showExpiry: 'on' })).toBe(`04 B6 ${three}`);
    expect(swipe({ 84: '17' }, { track2: `${number}=4912`, track3: '123' })).toBe(`02 B6 ${two}`);
    expect(swipe({ 84: '17' }, 'gift')).toBe('00 9B ');
  });

  it('needs clocking zeros with 7B = 30 and 32, and not with 31', () => {
    const worn = (firmware) =>
      ['30', '31', '32'].map(
        (value) => newReader({ firmware, set: { '7B': value } }).swipe('visa', { damage: 'sync' }).sent,
      );
    expect(['5.28', '3.19'].map(worn)).toEqual([
      [false, true, false],
      [true, false, false],
    ]);
  });

  it.each([
    [0x30, { track2: '1' }, 13],
    [0x30, { jis: 'A1' }, 13],
    [0x32, { track2: '1' }, 9],
    [0x32, { track2: '%A' }, 13],
    [0x32, { jis: 'AA' }, 16],
  ])('with 7B = %d needs at each end of %j %d zeros', (syncCheck, card, zeros) => {
    const bits = stripeOf(makeCard({ ...card, damage: [{ type: 'sync' }] }), 1).subarray(2, -2);
    const outcome = ([before, after]) => {
      const stripe = Uint8Array.of(...Array(zeros + before).fill(0), ...bits, ...Array(zeros + after).fill(0));
      return readStripe(stripe, 1, true, false, { ...FACTORY_SETTINGS, syncCheck }, '5.28').status;
    };
    expect(
      [
        [0, 0],
        [-1, 0],
        [0, -1],
      ].map(outcome),
    ).toEqual(['good', 'failed', 'failed']);
  });

  it('types Alt codes in the Universal layout, whatever the layout of the host', () => {
    const reader = newReader({ interface: 'usb-keyboard', ...LATER, set: { layout: 'universal' } });
    const { bytes } = reader.swipe({ track1: 'Z^' });
    // Alt and keypad 0, 3 and 7: the decimal code of %.
    expect(hex(bytes.subarray(0, 64)).replace(/(..)00(..)0{10}/g, '$1$2 ')).toBe(
      '0400 0462 0400 045B 0400 045F 0400 0000 ',
    );
    expect(['us', 'fr', 'tr'].map((layout) => keystrokeText(bytes, { layout }))).toEqual(Array(3).fill('%Z^?\r'));
  });
});

it("numbers the layouts as the vendor's table does", () => {
  const numbered = (layout) => hex(newReader({ interface: 'ps2', set: { layout } }).send('52 24').subarray(4, 5));
  expect(['us', 'ch', 'se', 'es', 'no', 'it', 'de', 'fr', 'jp', 'uk', 'spare7'].map(numbered).join(' ')).toBe(
    '30 31 32 33 34 35 36 37 38 39 30',
  );
});

it('types lower-case hex with 5D = 30, and upper case with 31 (Rev M)', () => {
  const start = (value) =>
    keystrokeText(newReader({ interface: 'usb-keyboard', level: 3, set: { '5D': value } }).swipe().bytes, {});
  expect(['30', '31'].map((value) => start(value).slice(0, 4))).toEqual(['026f', '026F']);
});

it('sets bit 4 of field 8 under AES only with the option aesFlag', () => {
  const field8 = (options) => newReader({ level: 3, format: 'enhanced', ...options }).swipe().bytes[8];
  expect([{ cipher: 'aes' }, { cipher: 'aes', aesFlag: true }, { aesFlag: true }].map(field8)).toEqual([
    0x03, 0x13, 0x03,
  ]);
  const original = (aesFlag) => swipeText({ level: 3, cipher: 'aes', aesFlag });
  expect(original(true)).toBe(original(false));
});

it.each(['31', '32'])('only stores 55 = %s', (value) => {
  const reader = newReader({ set: { 55: value } });
  expect([spaced(reader.send('52 55')), reader.swipe().bytes.toString()]).toEqual([
    dataReply(`55 01 ${value}`),
    VISA_TEXT,
  ]);
});
