import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { settings } from '../../../emulator/fuzz/index.ts';
import { parseAssignments, showValue } from '../../../protocol/settings/assignments.ts';
import { SETTINGS } from '../../../protocol/settings/table.ts';
import { attach, bytes, dataReply, hex, newReader, refusal } from '../../support.ts';

// Appendix A, typed in again: ID, default, lowest and highest value.
const BYTE_SETTINGS =
  `10 30 30 36, 11 32 30 34, 12 30 30 36, 13 30 30 39, 14 01 01 FF, 15 30 30 32, 16 59 00 FF, 17 0D 00 FF,
  19 31 30 3F, 1A 31 30 32, 1B 30 30 33, 1D 31 30 33, 21 0D 00 FF, 23 30 30 38, 24 30 30 39, 30 00 00 07, 3C 00 00 FF,
  3D 00 00 5A, 3E 00 00 5A, 41 35 32 39, 42 30 30 31, 43 30 30 34, 44 30 30 31, 45 30 30 31, 47 11 00 FF, 48 13 00 FF,
  49 04 00 06, 4A 04 00 04, 4B 2A 20 7E, 4C 31 31 32, 4D 30 30 32, 50 30 30 31, 55 30 30 32, 58 31 30 31, 5C 37 30 37,
  5D 31 30 31, 60 30 30 31, 61 25 00 FF, 62 25 00 FF, 63 3B 00 FF, 64 25 00 FF, 65 3B 00 FF, 66 25 00 FF, 67 21 00 FF,
  68 3B 00 FF, 69 3F 00 FF, 6A 3F 00 FF, 6B 3F 00 FF, 6C 25 00 FF, 6D 3B 00 FF, 6E 2B 00 FF, 6F 31 30 31, 72 00 00 FF,
  73 00 00 FF, 75 30 00 FF, 77 00 00 12, 7B 30 30 32, 7D 31 30 33, 7F 31 30 33, 84 08 00 0F, 85 30 30 31, 86 07 00 07`
    .split(',')
    .map((row) => row.trim().split(' '));
const TEXT_SETTINGS = [...['34', '35', '36', '37', '38', '39'].map((id) => [id, 6]), ['D2', 15], ['D3', 15]];
const DATA_EDITING = ['FA', 'FB', 'FC', 'FD'];
const KEPT = ['23', '3D', '3E', '4C', '77'];
const byte = (value) => hex([value]);

describe('the settings table', () => {
  it('has a row for each ID of Appendix A, in order', () => {
    expect(Object.values(SETTINGS).map(({ id }) => byte(id))).toEqual(
      [...[...BYTE_SETTINGS, ...TEXT_SETTINGS].map(([id]) => id), '4E', ...DATA_EDITING].sort(),
    );
  });

  it.each(BYTE_SETTINGS)('%s starts at %s and takes %s to %s', (id, initial, lowest, highest) => {
    const reader = newReader({ interface: id >= '41' && id <= '48' ? 'rs232' : 'usb-hid' });
    const ask = (body) => hex(reader.send(body));
    const holds = (value) => expect(ask(`52 ${id}`)).toBe(hex(bytes(dataReply(`${id} 01 ${value}`))));
    holds(initial);
    for (const value of [lowest, highest]) {
      expect(ask(`53 ${id} 01 ${value}`)).toBe('06');
      holds(value);
    }
    const outside = [Number.parseInt(lowest, 16) - 1, Number.parseInt(highest, 16) + 1].filter(
      (value) => value >= 0 && value < 256,
    );
    for (const data of [...outside.map((value) => `01 ${byte(value)}`), '00', `02 ${lowest} ${lowest}`])
      expect(ask(`53 ${id} ${data}`)).toMatch(/^(15|FD)$/);
    expect(ask('53 18')).toBe('06');
    holds(KEPT.includes(id) ? highest : initial);
  });

  it.each(TEXT_SETTINGS)('%s takes up to %d characters, with two lengths', (id, most) => {
    const { ask } = attach(newReader());
    const text = (count) => `${byte(count + 1)} ${byte(count)} ${'41'.repeat(count)}`;
    expect(ask(`52 ${id}`)).toBe(dataReply(`${id} 01 00`));
    expect([text(most), text(most + 1), '02 02 41', '02 41 41', '00'].map((data) => ask(`53 ${id} ${data}`))).toEqual([
      '06',
      '15',
      '15',
      '15',
      '15',
    ]);
    expect(ask(`52 ${id}`)).toBe(dataReply(`${id} ${text(most)}`));
    expect(ask(`53 ${id} 01 00`)).toBe('06');
  });

  it('takes a serial number of 8 to 10 characters, with one length or two, and keeps it', () => {
    const { ask } = attach(newReader());
    const digits = (count) => '31'.repeat(count);
    expect(
      [`08 07 ${digits(7)}`, `0B ${digits(11)}`, `09 1F ${digits(8)}`, `07 ${digits(7)}`].map((data) =>
        ask(`53 4E ${data}`),
      ),
    ).toEqual(Array(4).fill('15'));
    expect(
      [`09 08 ${digits(8)}`, `08 20 ${digits(7)}`, `0A ${digits(10)} 18`].map((data) => ask(`53 4E ${data}`)),
    ).toEqual(['06', '06', '06']);
    expect(ask('52 4E')).toBe(dataReply(`4E 0B 0A ${digits(10)}`));
  });

  it('has its special cases', () => {
    const { ask } = attach(newReader());
    expect([ask('53 85 01 01'), ask('52 85'), ask('53 85 01 00'), ask('52 85'), ask('53 85 01 02')]).toEqual([
      '06',
      dataReply('85 01 31'),
      '06',
      dataReply('85 01 30'),
      '15',
    ]);
    expect(['53 47 01 02', '53 48 01 02', '53 1B 01 32', '53 3D 01 01', '53 11 01 01'].map(ask)).toEqual(
      Array(5).fill('15'),
    );
    expect(['53 3E 01 5A', '53 42 01 31', '53 42 01 30'].map(attach(newReader({ level: 3 })).ask)).toEqual([
      '15',
      '15',
      '06',
    ]);
  });

  it.each([
    ['rs232', ['10', '12', '14', '23', '24', '5D']],
    ['usb-keyboard', ['41', '42', '43', '44', '45', '47', '48']],
    ['ps2', ['14', '23', '41', '42', '43', '44', '45', '47', '48']],
  ])('is reviewed in order on %s, without the keys and %j', (name, absent) => {
    const reply = newReader({ interface: name }).send('52 1F');
    const ids = [];
    for (let at = 2; at < reply.length - 2; at += 2 + reply[at + 1]) ids.push(byte(reply[at]));
    expect(ids).toEqual(
      [...Object.values(SETTINGS).map(({ id }) => byte(id)), '7E']
        .filter((id) => ![...absent, ...DATA_EDITING].includes(id))
        .sort(),
    );
  });
});

describe('settings as people write them', () => {
  it.each([
    [
      { 49: '06', D3: '010D', ' 0x11 ': '30' },
      { prePan: 6, postamble: '\r', beep: 0x30 },
    ],
    [
      { 'pre-pan': ' 2 ', SHOWEXPIRY: true, lrc: false, baud: 115200, beep: '0x34' },
      { prePan: 2, showExpiry: 0x31, lrc: 0x30, baud: 0x39, beep: 0x34 },
    ],
    [
      { terminator: 'none', trackSeparator: '', track1End: '\\t', maskCharacter: ' ', formatOption: 255 },
      { terminator: 0, trackSeparator: 0, track1End: 9, maskCharacter: 0x20, formatOption: 255 },
    ],
    [
      { preamble: '0x41', postamble: 'a\\0D\\x0a\\n\\\\\\r' },
      { preamble: '0x41', postamble: 'a\r\n\n\\\r' },
    ],
  ])('%j', (given, values) => expect(parseAssignments(given)).toEqual(values));

  it.each([
    [{ prepun: 1 }, 'There is no setting "prepun" | Did you mean "prePan"?'],
    [{ F0: '00' }, 'There is no setting "F0" | The stored settings are listed in docs/reference/settings.md.'],
    [{ prePan: 7 }, 'Setting prePan (49) cannot be "7" | It takes 0 to 6.'],
    [{ formatOption: 256 }, 'Setting formatOption (16) cannot be "256" | It takes 0 to 255.'],
    [{ formatOption: '1.5' }, 'Setting formatOption (16) cannot be "1.5" | It takes 0 to 255.'],
    [{ cipher: 'des' }, 'Setting cipher (4C) cannot be "des" | Did you mean "tdes"? The choices are tdes, aes.'],
    [{ maskCharacter: '0x411' }, 'Setting maskCharacter (4B) cannot be "0x411" | It takes one character, 20 to 7E.'],
    [{ preamble: '€' }, 'Setting preamble (D2) cannot be "€" | It takes 0 to 15 characters.'],
    [
      { '4C': '01' },
      `Setting cipher (4C) cannot be "01" | By ID it takes the block's data in hex, such as 31. As "cipher" it takes tdes, aes.`,
    ],
  ])('refuses %j with the cause', (given, message) =>
    expect(refusal(() => parseAssignments(given))).toBe(`BAD_SETTING: ${message}`),
  );

  it('names the setting whose hex is wrong', () => {
    expect(refusal(() => parseAssignments({ 49: '6' }))).toMatch(
      /^BAD_HEX: Setting prePan \(49\): 1 hex digits do not make whole bytes \| Write two/,
    );
  });

  it('are shown in words that can be given again', () => {
    expect(showValue('preamble', '\\\r\xe9')).toBe('\\\\\\0D\\E9');
    fc.assert(
      fc.property(settings(), (given) => {
        expect(Object.entries(parseAssignments(given)).map(([name, value]) => [name, showValue(name, value)])).toEqual(
          Object.entries(given),
        );
      }),
    );
  });
});
