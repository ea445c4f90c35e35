import { roundUp, zeroPadded } from '../bytes.ts';
import { type PreparedSwipe, shownTracks } from '../formats/message.ts';
import { ALT_CODES } from '../formats/standard.ts';
import type { InterfaceName } from '../interfaces.ts';
import type { Settings } from '../settings/table.ts';
import { labelOf } from '../settings/values.ts';
import { clearReport, REPORT_BYTES } from './hid-reports.ts';
import { KEYBOARD_REPORT_BYTES, keyboardReport } from './keyboard-reports.ts';
import { ALL_UP, type KeyState, keyEvents } from './keys.ts';
import { keystrokes, POS_HEADER, type Typing } from './keystrokes.ts';
import { layoutNamed } from './layouts.ts';
import type { KeyboardState } from './ps2-commands.ts';
import { type ScanSet, scanCodes } from './scan-codes.ts';
import { byteMs, type SerialFormat } from './serial.ts';

export interface Pause {
  /** The offset of the byte that waits. */
  at: number;
  ms: number;
}

/** Bytes for the wire, with the time that the real interface takes over them. */
export interface WireOutput {
  bytes: Buffer;
  /** The bytes that travel as one: a report, or a single byte. */
  unitBytes: number;
  unitMs: number;
  pauses: readonly Pause[];
}

export interface Port {
  name: InterfaceName;
  /** On RS232 only. */
  serial: SerialFormat | undefined;
  keyboard: KeyboardState;
  /** Set by a fault, for one swipe. */
  losesShift?: Typing['losesShift'];
}

const USB_PACKET_BYTES = 64;
/** Eleven bits, at a clock within the PS/2 range of 10 to 16.7 kHz. */
const PS2_BYTE_MS = 1;

export function scanSetOf(settings: Settings, keyboard: KeyboardState): ScanSet {
  return keyboard.scanSet ?? (Number.parseInt(labelOf(settings, 'terminalType').slice(3), 10) as ScanSet);
}

/** Bytes as they are: RS232 output, and replies on any interface. */
export function plainOutput(bytes: Buffer, { serial }: Port): WireOutput {
  return { bytes, unitBytes: 1, unitMs: serial ? byteMs(serial) : 0, pauses: [] };
}

function typedStates(message: Buffer, { format, settings }: PreparedSwipe, port: Port): KeyState[] {
  const { name, keyboard, losesShift } = port;
  const layoutName = labelOf(settings, 'layout');
  const [layout, universal] = [layoutNamed(layoutName), layoutName === 'universal'];
  const altCodes = format === 'pos' || (settings.sendOption & ALT_CODES) !== 0;
  const header = name === 'usb-keyboard' && format === 'pos' ? POS_HEADER : [];
  return [...header, ...keystrokes(message, { layout, universal, altCodes, locks: keyboard.locks, losesShift })];
}

/** A report, or without USB the scan codes, for one change of state. */
function keyBytes(from: KeyState, to: KeyState, scanSet: ScanSet | undefined): Buffer[] {
  const events = keyEvents(from, to);
  if (scanSet) return events.map((event) => scanCodes(event, from.modifiers | to.modifiers, scanSet));
  return events.length > 0 ? [keyboardReport(to)] : [];
}

function typedOutput(message: Buffer, swipe: PreparedSwipe, port: Port): WireOutput {
  const { settings } = swipe;
  const usb = port.name === 'usb-keyboard';
  const characterDelay = Number.parseInt(labelOf(settings, 'characterDelay'), 10);
  const scanSet = usb ? undefined : scanSetOf(settings, port.keyboard);

  const parts: Buffer[] = [];
  const pauses: Pause[] = [];
  let at = 0;
  let previous: KeyState = ALL_UP;
  for (const state of typedStates(message, swipe, port)) {
    const ms = state.pauseMs ?? (state.usage !== 0 && at > 0 ? characterDelay : 0);
    if (ms > 0) pauses.push({ at, ms });
    for (const part of keyBytes(previous, state, scanSet)) {
      parts.push(part);
      at += part.length;
    }
    previous = state;
  }
  const unitMs = usb ? settings.pollingInterval : PS2_BYTE_MS;
  return { bytes: Buffer.concat(parts), unitBytes: usb ? KEYBOARD_REPORT_BYTES : 1, unitMs, pauses };
}

/** Encodes a swipe's message for an interface. */
export function swipeOutput(message: Buffer, swipe: PreparedSwipe, port: Port): WireOutput {
  const { name } = port;
  if (name === 'rs232') return plainOutput(message, port);
  if (name === 'usb-keyboard' || name === 'ps2') return typedOutput(message, swipe, port);
  const unitBytes = REPORT_BYTES[name];
  // Secure output has no header (manual 10.5, note 3). A frame that overflows one report runs on into the next.
  const content = swipe.format === 'secure' ? message : clearReport(name, shownTracks(swipe), message).bytes;
  // The host polls for one packet at a time.
  const unitMs = Math.ceil(unitBytes / USB_PACKET_BYTES) * swipe.settings.pollingInterval;
  return { bytes: zeroPadded(content, roundUp(content.length, unitBytes)), unitBytes, unitMs, pauses: [] };
}
