import { roundUp, xorBytes } from '../../protocol/bytes.ts';
import { swipeMessage } from '../../protocol/formats/message.ts';
import { isHid, isKeyboard } from '../../protocol/interfaces.ts';
import { dataKey, pinKey } from '../../protocol/security/dukpt.ts';
import { OUTPUT_DATA_OFFSET } from '../../protocol/wire/hid-reports.ts';
import { type Port, plainOutput, swipeOutput } from '../../protocol/wire/output.ts';
import type { CapturedSwipe } from '../firmware/context.ts';
import type { KeyChooser } from '../firmware/firmware.ts';
import { corrupt } from './corruption.ts';
import type { FaultType } from './fault-types.ts';
import type { Faults } from './faults.ts';
import { interruptions } from './interruptions.ts';
import { faultyKeyboard } from './keyboard-faults.ts';
import type { Stop, Transmission } from './transmission.ts';

const NO_STOPS: readonly Stop[] = [];
const ANOTHER_KEY = Buffer.alloc(16, 0x5a);

export function keyFault(faults: Faults): KeyChooser | undefined {
  if (faults.idle) return undefined;
  return (right, transactionKey) => {
    let { key } = right;
    faults.fire(['wrong-key'], undefined, ({ variant }) => () => {
      const pin = pinKey(transactionKey);
      // With setting 3E the PIN variant is the right one, and the data variant is the mistake.
      const otherVariant = pin.equals(right.key) ? dataKey(transactionKey) : pin;
      key = variant === 'pin' ? otherVariant : xorBytes(right.key, ANOTHER_KEY);
    });
    return { ...right, key };
  };
}

/** The `nak` or `silence` fault that applies to this command, if one does. */
export function commandFault(body: Buffer, faults: Faults): FaultType | undefined {
  if (faults.idle) return undefined;
  let applied: FaultType | undefined;
  faults.fire(['nak', 'silence'], body, ({ type }) => {
    if (applied) return undefined;
    return () => {
      applied = type;
    };
  });
  return applied;
}

export function swipeTransmission({ swipe, key }: CapturedSwipe, usual: Port, faults: Faults): Transmission {
  const typed = isKeyboard(usual.name);
  const valid = swipeMessage(swipe, key, typed);
  if (faults.idle)
    return { kind: 'swipe', output: swipeOutput(valid, swipe, usual), stops: NO_STOPS, serial: usual.serial };

  const port = typed ? faultyKeyboard(usual, valid.length, faults) : usual;
  // A clear HID report has fields of its own, so there the report is what the faults change.
  const report = isHid(port.name) && swipe.format !== 'secure' ? swipeOutput(valid, swipe, port) : undefined;
  const magtek = report && port.name === 'usb-hid-magtek';
  const encode = (message: Buffer): Transmission['output'] =>
    magtek
      ? { ...report, bytes: Buffer.concat([message], roundUp(message.length, report.unitBytes)) }
      : swipeOutput(message, swipe, port);
  const target = { bytes: magtek ? report.bytes : valid, typed, inReports: isHid(port.name) };
  const { bytes, copies } = corrupt(target, faults, (message) => encode(message).bytes);
  const once = bytes.length === 0 && valid.length > 0 ? { ...encode(bytes), bytes } : encode(bytes);
  const output = copies > 1 ? { ...once, bytes: Buffer.concat(Array(copies).fill(once.bytes)) } : once;

  const onWire = (offset: number): number => {
    if (typed) return encode(bytes.subarray(0, offset)).bytes.length;
    return report && !magtek ? OUTPUT_DATA_OFFSET + offset : offset;
  };
  const stops = interruptions({ message: { bytes, typed }, onWire, wireLength: output.bytes.length }, faults);
  return { kind: 'swipe', output, stops, serial: port.serial };
}

/** Without a `command`, the reply is a PS/2 keyboard's, which faults leave alone. */
export function replyTransmission(
  kind: 'reply' | 'feature',
  reply: Buffer,
  command: Buffer | undefined,
  port: Port,
  faults: Faults,
): Transmission {
  if (faults.idle || !command || reply.length === 0)
    return { kind, output: plainOutput(reply, port), stops: NO_STOPS, serial: port.serial };
  const { bytes } = corrupt({ bytes: reply, command, typed: false }, faults, (message) => message);
  const message = { bytes, command, typed: false };
  const stops = interruptions({ message, onWire: (offset) => offset, wireLength: bytes.length }, faults);
  return { kind, output: plainOutput(bytes, port), stops, serial: port.serial };
}

/** What will reach the hosts: all of it, unless a fault cuts the power on the way. */
export function bytesOnWire({ output, stops }: Transmission): Buffer {
  const cut = stops.find((stop) => stop.cut);
  return cut ? output.bytes.subarray(0, cut.at) : output.bytes;
}
