import { roundUp, xorBytes } from '../../protocol/bytes.ts';
import { swipeMessage } from '../../protocol/formats/message.ts';
import { isHid, isKeyboard } from '../../protocol/interfaces.ts';
import { pinKey } from '../../protocol/security/dukpt.ts';
import { OUTPUT_DATA_OFFSET } from '../../protocol/wire/hid-reports.ts';
import { type Port, plainOutput, swipeOutput } from '../../protocol/wire/output.ts';
import { type CapturedSwipe, type Context, currentKey } from '../reader/machine-context.ts';
import { corrupt } from './corruption.ts';
import type { Fault } from './fault-schema.ts';
import type { Faults } from './faults.ts';
import { interruptions } from './interruptions.ts';
import type { Stop, Transmission } from './line.ts';

const NO_STOPS: readonly Stop[] = [];
const ANOTHER_KEY = Buffer.alloc(16, 0x5a);

type CutPower = (fault: Fault) => void;

export function withWrongKey(captured: CapturedSwipe, context: Context, faults: Faults): CapturedSwipe {
  let { key } = captured;
  faults.fire(['wrong-key'], undefined, ({ variant }) => {
    const right = captured.key;
    return (
      right &&
      (() => {
        key = { ...right, key: variant === 'pin' ? pinKey(currentKey(context)) : xorBytes(right.key, ANOTHER_KEY) };
      })
    );
  });
  return { ...captured, key };
}

export function swipeTransmission(
  { swipe, key }: CapturedSwipe,
  usual: Port,
  faults: Faults,
  cutPower: CutPower,
): Transmission {
  const typed = isKeyboard(usual.name);
  const sound = swipeMessage(swipe, key, typed);
  if (faults.idle)
    return { output: swipeOutput(sound, swipe, usual), stops: NO_STOPS, serial: usual.serial, to: undefined };

  let port = usual;
  const ignoreCapsLock = (): void => {
    port = { ...usual, keyboard: { ...usual.keyboard, locks: { ...usual.keyboard.locks, capsLock: false } } };
  };
  faults.fire(['no-caps-compensation'], undefined, () => (typed ? ignoreCapsLock : undefined));
  // A clear HID report has fields of its own, so there the report is what the faults strike.
  const report = isHid(port.name) && swipe.format !== 'secure' ? swipeOutput(sound, swipe, port) : undefined;
  const magtek = report && port.name === 'usb-hid-magtek';
  const bytes = corrupt({ bytes: magtek ? report.bytes : sound, typed }, faults);
  let output = swipeOutput(bytes, swipe, port);
  if (magtek) output = { ...report, bytes: Buffer.concat([bytes], roundUp(bytes.length, report.unitBytes)) };
  else if (bytes.length === 0 && sound.length > 0) output = { ...output, bytes };

  const onWire = (offset: number): number => {
    if (typed) return swipeOutput(bytes.subarray(0, offset), swipe, port).bytes.length;
    return report && !magtek ? OUTPUT_DATA_OFFSET + offset : offset;
  };
  const stops = interruptions({ message: { bytes, typed }, onWire, wireLength: output.bytes.length, cutPower }, faults);
  return { output, stops, serial: port.serial, to: undefined };
}

/** Without a `command`, the reply is a PS/2 keyboard's, which faults leave alone. */
export function replyTransmission(
  reply: Buffer,
  command: Buffer | undefined,
  to: object,
  port: Port,
  faults: Faults,
  cutPower: CutPower,
): Transmission {
  if (faults.idle || !command || reply.length === 0)
    return { output: plainOutput(reply, port), stops: NO_STOPS, serial: port.serial, to };
  const bytes = corrupt({ bytes: reply, command, typed: false }, faults);
  const placing = {
    message: { bytes, command, typed: false },
    onWire: (offset: number) => offset,
    wireLength: bytes.length,
    cutPower,
  };
  return { output: plainOutput(bytes, port), stops: interruptions(placing, faults), serial: port.serial, to };
}
