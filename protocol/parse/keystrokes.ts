import { KEYBOARD_REPORT_BYTES, statesOfReports } from '../wire/keyboard-reports.ts';
import { layoutNamed } from '../wire/layouts.ts';
import { type ScanSet, statesOfScanCodes } from '../wire/scan-codes.ts';
import { HostKeyboard } from './host-keyboard.ts';
import type { WireOptions } from './options.ts';

/** USB keyboard reports, or a set of scan codes. */
export type KeyCoding = 'usb' | ScanSet;

/** The text that some keys typed, and the offset after the last of them. */
export interface Typing {
  text: string;
  end: number;
}

const SAMPLE_BYTES = 4096;
/** A sample may begin and end with Shift and a key down. */
const MOST_KEYS_DOWN = 4;

/** Knows scan codes by their pairs: each key that goes down also comes up. Other data almost never looks like that. */
function scanSetOfBytes(bytes: Buffer): ScanSet | undefined {
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const counts = new Uint16Array(256);
  for (const byte of sample) counts[byte] = (counts[byte] as number) + 1;
  const breaks = counts[0xf0] as number;
  if (breaks >= 2 && breaks * 4 >= sample.length) {
    // The two sets differ little: in Ctrl, Alt and the keys beyond the main block.
    const keysIn = (set: ScanSet): number => statesOfScanCodes(sample, set).length;
    return keysIn(3) > keysIn(2) ? 3 : 2;
  }
  let [makes, unpaired] = [0, 0];
  for (let code = 0; code < 0x80; code++) {
    makes += counts[code] as number;
    unpaired += Math.abs((counts[code] as number) - (code < 0x60 ? (counts[code + 0x80] as number) : 0));
  }
  return makes >= 2 && unpaired <= (makes >= 64 ? MOST_KEYS_DOWN : 0) ? 1 : undefined;
}

function isKeyboardReports(bytes: Buffer): boolean {
  const whole = bytes.length % KEYBOARD_REPORT_BYTES === 0 || bytes.length > 8 * KEYBOARD_REPORT_BYTES;
  const unused = (index: number): boolean => index % KEYBOARD_REPORT_BYTES !== 0 && index % KEYBOARD_REPORT_BYTES !== 2;
  if (!whole || bytes.length < 2 * KEYBOARD_REPORT_BYTES) return false;
  return bytes.every((byte, index) => byte === 0 || !unused(index));
}

/** How the bytes stand for keys, or undefined where they are not keystrokes. */
export function keyCodingOf(bytes: Buffer, { interface: name, scanSet }: WireOptions): KeyCoding | undefined {
  if (name ? name === 'usb-keyboard' : isKeyboardReports(bytes)) return 'usb';
  return name === undefined || name === 'ps2' ? (scanSet ?? scanSetOfBytes(bytes) ?? (name && 2)) : undefined;
}

/** What the host's keyboard driver makes of the bytes, a character at a time: from a key down until all are up. */
export function typingsOf(bytes: Buffer, coding: KeyCoding, options: WireOptions): Typing[] {
  const { layout = 'us', capsLock = false } = options;
  const keyboard = new HostKeyboard(layoutNamed(layout), { capsLock, numLock: false });
  const typings: Typing[] = [];
  let text = '';
  for (const state of coding === 'usb' ? statesOfReports(bytes) : statesOfScanCodes(bytes, coding)) {
    text += keyboard.read(state);
    if (state.modifiers !== 0 || state.usage !== 0) continue;
    typings.push({ text, end: Math.min(state.end, bytes.length) });
    text = '';
  }
  if (text) typings.push({ text, end: bytes.length });
  return typings;
}

/** The text that keyboard reports or scan codes type on the host, or null for any other bytes. */
export function keystrokeText(bytes: Buffer, options: WireOptions): string | null {
  const coding = keyCodingOf(bytes, options);
  return coding ? typingsOf(bytes, coding, options).reduce((all, { text }) => all + text, '') : null;
}
