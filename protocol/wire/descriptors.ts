import { fromHex } from '../bytes.ts';

export type UsbInterface = 'usb-hid' | 'usb-hid-magtek' | 'usb-keyboard';

// Manual 10.1.2, which prints the IDs high byte first. On the wire they are low byte first.
export const VENDOR_ID = 0x0acd;
export const PRODUCT_IDS: Record<UsbInterface, number> = {
  'usb-hid': 0x2010,
  'usb-hid-magtek': 0x2020,
  'usb-keyboard': 0x2030,
};
export const DEVICE_RELEASE = 0x0100;
export const INTERRUPT_ENDPOINT = 3;
export const INTERFACE_CLASS = [3, 1, 1] as const;

export const MANUFACTURER = 'ID TECH';

export function productName(name: UsbInterface): string {
  return name === 'usb-keyboard' ? 'TM3 Magstripe USB-HID Keyboard Reader' : 'TM3 Magstripe USB-HID Reader';
}

const STATUS_FIELDS = '0600ff 0901 a101 1500 26ff00 7508 0920 0921 0922 0928 0929 092a 0938 9507 8102';
const COMMAND_FEATURE = '0920 9508 b20201 c0';

const REPORT_DESCRIPTORS: Record<UsbInterface, string[]> = {
  'usb-hid': [STATUS_FIELDS, '0930 9502 820201', '0931 961002 820201', COMMAND_FEATURE],
  // Not printed in the manual. Three fields of 110 bytes give the length that it states, 3Dh.
  'usb-hid-magtek': [STATUS_FIELDS, '0930 956e 820201', '0931 956e 820201', '0932 956e 820201', COMMAND_FEATURE],
  'usb-keyboard': [
    '0501 0906 a101',
    '0507 19e0 29e7 1500 2501 7501 9508 8102', // modifiers
    '9501 7508 8101', // the reserved byte
    '9505 7501 0508 1901 2905 9102 9501 7503 9101', // LEDs
    '9506 7508 1500 2566 0507 1900 2966 8100', // keys
    '062dff 9501 26ff00 1501 7508',
    COMMAND_FEATURE,
  ],
};

function word(value: number): number[] {
  return [value & 0xff, value >> 8];
}

export function reportDescriptor(name: UsbInterface): Buffer {
  return fromHex(REPORT_DESCRIPTORS[name].join('').replaceAll(' ', ''));
}

export function deviceDescriptor(name: UsbInterface): Buffer {
  const ids = [VENDOR_ID, PRODUCT_IDS[name], DEVICE_RELEASE].flatMap(word);
  return Buffer.of(18, 1, ...word(0x0200), 0, 0, 0, 8, ...ids, 1, 2, 0, 1);
}

export function hidDescriptor(name: UsbInterface): Buffer {
  return Buffer.of(9, 0x21, ...word(0x0111), 0, 1, 0x22, ...word(reportDescriptor(name).length));
}

/** The configuration, with its interface, HID and endpoint descriptors. */
export function configurationDescriptor(name: UsbInterface, pollingInterval: number): Buffer {
  return Buffer.concat([
    Buffer.of(9, 2, ...word(34), 1, 1, 0, 0x80, 0x32),
    Buffer.of(9, 4, 0, 0, 1, ...INTERFACE_CLASS, 0),
    hidDescriptor(name),
    Buffer.of(7, 5, 0x80 | INTERRUPT_ENDPOINT, 3, ...word(64), pollingInterval),
  ]);
}

export function stringDescriptor(name: UsbInterface, index: number): Buffer | undefined {
  const usEnglish = '\u0409';
  const text = [usEnglish, MANUFACTURER, productName(name)][index];
  return text === undefined
    ? undefined
    : Buffer.concat([Buffer.of(2 + 2 * text.length, 3), Buffer.from(text, 'utf16le')]);
}
