import { describe, expect, it } from 'vitest';
import { keystrokeText } from '../../protocol/decode/decode.ts';
import { dataReply, hex, newReader, refusal, spaced } from '../support.ts';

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
