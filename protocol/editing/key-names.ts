const FUNCTION_KEYS = 'F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 F11 F12 Home End Right Left Up Down PageUp PageDown'.split(' ');

/** The keys that a formula may name, with their codes in manual Appendix B. */
export const KEY_CODES: Record<string, string> = {
  Enter: '\r',
  Tab: '\t',
  Escape: '\x1b',
  Backspace: '\b',
  ...Object.fromEntries(FUNCTION_KEYS.map((name, place) => [name, String.fromCharCode(0x81 + place)])),
};
