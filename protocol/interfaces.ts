export const INTERFACES = ['rs232', 'usb-hid', 'usb-hid-magtek', 'usb-keyboard', 'ps2'] as const;
export type InterfaceName = (typeof INTERFACES)[number];

/** The cable that a reader was built with. A USB reader moves between its three modes with setting 23. */
export const HARDWARE = ['rs232', 'usb', 'ps2'] as const;
export type Hardware = (typeof HARDWARE)[number];

export function hardwareOf(name: InterfaceName): Hardware {
  return name === 'rs232' || name === 'ps2' ? name : 'usb';
}

export function isKeyboard(name: InterfaceName): name is 'usb-keyboard' | 'ps2' {
  return name === 'usb-keyboard' || name === 'ps2';
}

export function isHid(name: InterfaceName): name is 'usb-hid' | 'usb-hid-magtek' {
  return name === 'usb-hid' || name === 'usb-hid-magtek';
}
