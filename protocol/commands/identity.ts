import { FIRMWARE_VERSIONS, type Firmware } from '../firmware-versions.ts';
import type { InterfaceName } from '../interfaces.ts';

/** The trailing space makes the 31 bytes and the LRC of manual 7.1. */
export const COPYRIGHT = 'Copyright (c) 2010, ID TECH ';

const INTERFACE_WORDS: Record<InterfaceName, string> = {
  rs232: 'RS232',
  'usb-hid': 'USB HID',
  'usb-hid-magtek': 'USB HID',
  'usb-keyboard': 'USB HID KB',
  ps2: 'PS2',
};

/** The answer to `52 22`. */
export function firmwareVersion(firmware: Firmware, name: InterfaceName): string {
  return `ID TECH TM3 SecureMag ${INTERFACE_WORDS[name]} Reader${FIRMWARE_VERSIONS[firmware].signature}`;
}

/** The answer to `39`. */
export function versionReport(firmware: Firmware, name: InterfaceName): string {
  return FIRMWARE_VERSIONS[firmware].report ?? firmwareVersion(firmware, name);
}
