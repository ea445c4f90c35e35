import { byteAt, chunksOf } from '../bytes.ts';
import type { KeyState, Locks } from './keys.ts';

/** The boot keyboard report: modifiers, a reserved byte and six keys, of which the reader uses one. */
export const KEYBOARD_REPORT_BYTES = 8;

export function keyboardReport({ modifiers, usage }: KeyState): Buffer {
  return Buffer.of(modifiers, 0, usage, 0, 0, 0, 0, 0);
}

export function statesOfReports(bytes: Buffer): (KeyState & { end: number })[] {
  return chunksOf(bytes, KEYBOARD_REPORT_BYTES).map((report, index) => ({
    modifiers: byteAt(report, 0),
    usage: byteAt(report, 2),
    end: (index + 1) * KEYBOARD_REPORT_BYTES,
  }));
}

export function locksOfLedReport(leds: number): Locks {
  return { numLock: (leds & 1) !== 0, capsLock: (leds & 2) !== 0 };
}
