import { ACK, fromHex, roundUp, xorBytes, zeroPadded } from '../../protocol/bytes.ts';
import { bufferedReply } from '../../protocol/commands/frames.ts';
import { encodeSwipe, shownTracks } from '../../protocol/formats/message.ts';
import { isHid, isKeyboard } from '../../protocol/interfaces.ts';
import { dataKey, pinKey } from '../../protocol/security/dukpt.ts';
import { type Encoded, spanOf } from '../../protocol/spans.ts';
import { clearReport, OUTPUT_DATA_OFFSET } from '../../protocol/wire/hid-reports.ts';
import { type Port, plainOutput, swipeOutput } from '../../protocol/wire/output.ts';
import type { CapturedSwipe } from '../firmware/context.ts';
import type { Exchange, KeyChooser } from '../firmware/firmware.ts';
import { corrupt, type Message } from './corruption.ts';
import type { Fault } from './fault-options.ts';
import type { Faults } from './faults.ts';
import { interruptions } from './interruptions.ts';
import { faultyKeyboard, throughSlowHost } from './keyboard-faults.ts';
import type { Stop, Transmission } from './transmission.ts';

const NO_STOPS: readonly Stop[] = [];
const ANOTHER_KEY = Buffer.alloc(16, 0x5a);

export function keyFault(faults: Faults): KeyChooser | undefined {
  if (faults.idle) return undefined;
  return (right, transactionKey) => {
    let { key } = right;
    faults.fire(['wrong-key'], 'swipe', ({ variant }) => () => {
      const pin = pinKey(transactionKey);
      // With setting 3E the PIN variant is the right one, and the data variant is the mistake.
      const otherVariant = pin.equals(right.key) ? dataKey(transactionKey) : pin;
      key = variant === 'pin' ? otherVariant : xorBytes(right.key, ANOTHER_KEY);
    });
    return { ...right, key };
  };
}

/** What a fault answers in the firmware's place. A `nak` is the firmware's own refusal, which depends on the interface. */
export function faultyAnswer({ type, bytes = '' }: Fault): Encoded | undefined {
  return type === 'nak' ? undefined : { bytes: type === 'ignore' ? Buffer.of(ACK) : fromHex(bytes), spans: [] };
}

export function swipeTransmission(captured: CapturedSwipe, usual: Port, faults: Faults): Transmission {
  const { swipe, key, played } = captured;
  const typed = isKeyboard(usual.name);
  const valid = played ?? encodeSwipe(swipe, key, typed);
  if (faults.idle)
    return { kind: 'swipe', output: swipeOutput(valid.bytes, swipe, usual), stops: NO_STOPS, serial: usual.serial };

  const keysOn = (keyboard: Port): Buffer => swipeOutput(valid.bytes, swipe, keyboard).bytes;
  const port = typed ? faultyKeyboard(usual, valid.bytes.length, faults, keysOn) : usual;
  const inReport = isHid(port.name) && swipe.format !== 'secure';
  // The MagTek-style report has fields of its own and no message, so there the report is what the faults change.
  const magtek = inReport && port.name === 'usb-hid-magtek';
  const target = magtek ? clearReport('usb-hid-magtek', shownTracks(swipe), valid.bytes) : valid;
  const encode = (bytes: Buffer): Transmission['output'] => {
    const output = swipeOutput(bytes, swipe, port);
    return magtek ? { ...output, bytes: zeroPadded(bytes, roundUp(bytes.length, output.unitBytes)) } : output;
  };
  const inReports = isHid(port.name);
  const message = corrupt({ ...target, subject: 'swipe', typed, inReports }, faults, (bytes) => encode(bytes).bytes);
  const { bytes, copies = 1 } = message;
  const once = bytes.length === 0 && valid.bytes.length > 0 ? { ...encode(bytes), bytes } : encode(bytes);
  const output = copies > 1 ? { ...once, bytes: Buffer.concat(Array(copies).fill(once.bytes)) } : once;

  const onWire = (offset: number): number => {
    if (typed) return encode(bytes.subarray(0, offset)).bytes.length;
    return inReport && !magtek ? OUTPUT_DATA_OFFSET + offset : offset;
  };
  const stops = interruptions({ message, onWire, wireLength: output.bytes.length }, faults);
  const transmission: Transmission = { kind: 'swipe', output, stops, serial: port.serial };
  return typed ? throughSlowHost(transmission, faults, { port, settings: swipe.settings }) : transmission;
}

/** The swipe in a reply to command 51 meets a swipe's faults, and then the reply is framed around what is left. */
export function withFaultySwipe(exchange: Exchange, faults: Faults): Exchange {
  if (faults.idle || !exchange.swipe) return exchange;
  const swipe = corrupt({ ...exchange.swipe, subject: 'held-swipe' }, faults);
  return { ...exchange, ...bufferedReply(swipe), swipe };
}

export function plainTransmission(bytes: Buffer, port: Port): Transmission {
  return { kind: 'reply', output: plainOutput(bytes, port), stops: NO_STOPS, serial: port.serial };
}

export function replyTransmission(exchange: Exchange, command: Buffer, port: Port, faults: Faults): Transmission {
  const { bytes, spans, swipe } = exchange;
  if (faults.idle || bytes.length === 0) return plainTransmission(bytes, port);
  const message = corrupt({ bytes, spans, subject: command }, faults);
  const stopsIn = (part: Message, start: number): Stop[] =>
    interruptions({ message: part, onWire: (offset) => start + offset, wireLength: message.bytes.length }, faults);
  const held = swipe ? stopsIn({ ...swipe, subject: 'held-swipe' }, spanOf(message, 'swipe')?.start ?? 0) : [];
  const stops = [...held, ...stopsIn(message, 0)].sort((left, right) => left.at - right.at);
  return { ...plainTransmission(message.bytes, port), stops };
}

/** What will reach the hosts: all of it, unless a fault cuts the power on the way. */
export function bytesOnWire({ output, stops }: Transmission): Buffer {
  const cut = stops.find((stop) => stop.cut);
  return cut ? output.bytes.subarray(0, cut.at) : output.bytes;
}
