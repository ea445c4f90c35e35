import { describe, expect, it } from 'vitest';
import {
  configurationDescriptor,
  deviceDescriptor,
  reportDescriptor,
  stringDescriptor,
} from '../../../protocol/wire/descriptors.ts';
import { locksOfLedReport } from '../../../protocol/wire/keyboard-reports.ts';
import { acrossLine, describeFormat } from '../../../protocol/wire/serial.ts';
import { bytes, spaced } from '../../support.ts';

describe('the USB descriptors (10.1.2)', () => {
  it.each([
    ['usb-hid', '10', '37'],
    ['usb-hid-magtek', '20', '3D'],
    ['usb-keyboard', '30', '52'],
  ])('of %s', (mode, product, length) => {
    expect(spaced(deviceDescriptor(mode))).toBe(`12 01 00 02 00 00 00 08 CD 0A ${product} 20 00 01 01 02 00 01`);
    expect(spaced(configurationDescriptor(mode, 1))).toBe(
      `09 02 22 00 01 01 00 80 32 09 04 00 00 01 03 01 01 00 09 21 11 01 00 01 22 ${length} 00 07 05 83 03 40 00 01`,
    );
  });

  it('describe the reports', () => {
    const start = '06 00 FF 09 01 A1 01 15 00 26 FF 00 75 08 09 20 09 21 09 22 09 28 09 29 09 2A 09 38 95 07 81 02';
    const end = '09 20 95 08 B2 02 01 C0';
    expect(reportDescriptor('usb-hid')).toEqual(bytes(`${start} 09 30 95 02 82 02 01 09 31 96 10 02 82 02 01 ${end}`));
    expect(reportDescriptor('usb-hid-magtek')).toEqual(
      bytes(`${start} ${['30', '31', '32'].map((usage) => `09 ${usage} 95 6E 82 02 01`).join(' ')} ${end}`),
    );
    expect(reportDescriptor('usb-keyboard')).toEqual(
      bytes(`05 01 09 06 A1 01 05 07 19 E0 29 E7 15 00 25 01 75 01 95 08 81 02 95 01 75 08 81 01 95 05 75 01 05 08 19 01 29 05 91 02
        95 01 75 03 91 01 95 06 75 08 15 00 25 66 05 07 19 00 29 66 81 00 06 2D FF 95 01 26 FF 00 15 01 75 08 ${end}`),
    );
  });

  it('name the maker and the product, with no serial number', () => {
    expect([
      spaced(stringDescriptor('usb-hid', 0)),
      spaced(stringDescriptor('usb-hid', 1).subarray(0, 2)),
      stringDescriptor('usb-hid', 3),
    ]).toEqual(['04 03 09 04', '10 03', undefined]);
    expect(
      [
        ['usb-hid', 1],
        ['usb-hid', 2],
        ['usb-keyboard', 2],
      ].map((which) => stringDescriptor(...which).toString('utf16le', 2)),
    ).toEqual(['ID TECH', 'TM3 Magstripe USB-HID Reader', 'TM3 Magstripe USB-HID Keyboard Reader']);
  });

  it('have Num Lock and Caps Lock as the first two LEDs', () => {
    expect([1, 2].map(locksOfLedReport)).toEqual([
      { numLock: true, capsLock: false },
      { numLock: false, capsLock: true },
    ]);
  });
});

describe('a serial line', () => {
  const format = (text) => {
    const [, baud, dataBits, parity, stopBits] = /(\d+) (\d)(.)(\d)/.exec(text);
    return {
      baud: Number(baud),
      dataBits: Number(dataBits),
      parity: { N: 'none', E: 'even', O: 'odd', M: 'mark', S: 'space' }[parity],
      stopBits: Number(stopBits),
    };
  };

  // Each worked out by drawing the levels.
  it.each([
    ['9600 8N1', '9600 8N2', '41 FF', '41 FF'],
    ['9600 7N1', '9600 7N1', 'C1', '41'],
    ['9600 7E1', '9600 8N1', '41 43', '41 C3'],
    ['9600 7O1', '9600 8N1', '41 43', 'C1 43'],
    ['9600 7M1', '9600 8N1', '41 43', 'C1 C3'],
    ['9600 7S1', '9600 8N1', 'C1 43', '41 43'],
    ['9600 7E1', '9600 8N1', 'C1', '41'],
    ['9600 7N2', '9600 8N1', '41 43', 'C1 C3'],
    ['9600 8N1', '9600 7E1', '41 43 C3', '41 00 43'],
    ['9600 8E1', '9600 8O1', '41 43', '00 00'],
    ['9600 8E1', '9600 8M1', '41 43', '00 43'],
    ['9600 8N1', '19200 8N1', 'FF', 'FE'],
    ['9600 8N1', '19200 8N1', '00', '00'],
    ['9600 8N1', '19200 8N1', '55 0F', '66 66 80'],
    ['9600 8N1', '2400 8N1', 'FF FF', ''],
    ['9600 8N1', '4800 8N1', '00 00', '08'],
  ])('from %s to %s turns %s into %s', (sender, receiver, sent, received) => {
    expect(describeFormat(format(sender))).toBe(sender);
    expect(spaced(acrossLine(bytes(sent), format(sender), format(receiver)))).toBe(received);
  });
});
