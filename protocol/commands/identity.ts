import type { InterfaceName } from '../interfaces.ts';

export const FIRMWARES = ['3.19', '5.28'] as const;
export type Firmware = (typeof FIRMWARES)[number];

/** The trailing space makes the 31 bytes and the LRC of manual 7.1. */
export const COPYRIGHT = 'Copyright (c) 2010, ID TECH ';

const INTERFACE_WORDS: Record<InterfaceName, string> = {
  rs232: 'RS232',
  'usb-hid': 'USB HID',
  'usb-hid-magtek': 'USB HID',
  'usb-keyboard': 'USB HID KB',
  ps2: 'PS2',
};

/** The answer to `52 22`. A real 5.28 reader has two spaces before the V. */
export function firmwareVersion(firmware: Firmware, name: InterfaceName): string {
  return `ID TECH TM3 SecureMag ${INTERFACE_WORDS[name]} Reader${firmware === '5.28' ? '  ' : ' '}V ${firmware}`;
}

/** The answer to `39`. */
export function versionReport(firmware: Firmware, name: InterfaceName): string {
  return firmware === '5.28' ? 'Ver: 5.28.00 Date: 141125' : firmwareVersion(firmware, name);
}
