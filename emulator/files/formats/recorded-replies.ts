// Release 0.1.0 gave some replies that a real reader does not. A recording is the emulator's own work, so these are
// corrected as it is read. Version 3 is left alone, since a `reply` fault can put any bytes in a recording.

import { ACK, ETX, KEYBOARD_NAK, NAK, NO_BYTES, STX, toHex, tryHex, xorOf } from '../../../protocol/bytes.ts';
import { isKeyFrame } from '../../../protocol/commands/command.ts';
import { readBlocks } from '../../../protocol/commands/grammar.ts';
import { KEY_REFUSAL_FRAME } from '../../../protocol/commands/key-loading.ts';
import { LONGEST_FRAME } from '../../../protocol/commands/parser.ts';
import { type InterfaceName, isKeyboard } from '../../../protocol/interfaces.ts';
import { SESSION_ID_BYTES } from '../../../protocol/security/challenges.ts';
import { FUNCTIONS } from '../../../protocol/settings/table.ts';
import type { StepData } from './scenario-schema.ts';

function bytesOf(value: unknown): Buffer {
  return (typeof value === 'string' && tryHex(value)) || NO_BYTES;
}

/** Takes the session ID out of the reply whose frame starts at `stx`. Gives the range of bytes to leave out. */
function cutSessionId(stream: Buffer, stx: number, nak: number): [start: number, end: number] | undefined {
  const { blocks, stop } = readBlocks(stream, stx + 1, Math.min(stream.length, stx + LONGEST_FRAME));
  const etx = blocks.find(({ id }) => id === ETX)?.start ?? stop;
  const found = blocks.find(({ id, data }) => id === FUNCTIONS.sessionId.id && data.length === SESSION_ID_BYTES);
  if (!found || found.start > etx || etx + 2 > stream.length || xorOf(stream, stx, etx + 2) !== 0) return undefined;
  const end = found.start + 2 + SESSION_ID_BYTES;
  if (found.start === stx + 1 && end === etx) {
    stream[stx - 1] = nak;
    return [stx, etx + 2];
  }
  stream[etx + 1] = xorOf(stream, stx, etx + 1) ^ xorOf(stream, found.start, end);
  return [found.start, end];
}

/** A reply may be spread over several steps, so they are searched as one stream. */
function withoutSessionIds(steps: StepData[], nak: number): StepData[] {
  const parts = steps.map(({ expect }) => bytesOf(expect));
  const stream = Buffer.concat(parts);
  const dropped = new Uint8Array(stream.length);
  const start = Buffer.of(ACK, STX);
  for (let ack = stream.indexOf(start); ack >= 0; ack = stream.indexOf(start, ack + 1)) {
    const range = cutSessionId(stream, ack + 1, nak);
    if (range) dropped.fill(1, ...range);
  }
  if (!dropped.includes(1)) return steps;
  let end = 0;
  return steps.flatMap((step, index) => {
    const { length } = parts[index] as Buffer;
    end += length;
    const kept = stream.subarray(end - length, end).filter((_, at) => !dropped[end - length + at]);
    if (length === 0) return [step];
    return kept.length > 0 ? [{ expect: toHex(Buffer.from(kept)) }] : [];
  });
}

function withKeyRefusals(steps: StepData[], nak: number): StepData[] {
  let sent = NO_BYTES;
  return steps.map((step, index) => {
    if (step.send !== undefined) sent = Buffer.concat([sent.subarray(-LONGEST_FRAME), bytesOf(step.send)]);
    if (step.expect === undefined) return step;
    const refused = isKeyFrame(sent) && bytesOf(step.expect).equals(Buffer.of(nak));
    sent = NO_BYTES;
    // At a real pace, the frame comes in the steps that follow.
    if (!refused || bytesOf(steps.slice(index + 1, index + 3).find(({ expect }) => expect)?.expect)[0] === STX)
      return step;
    return { expect: toHex(Buffer.concat([Buffer.of(nak), KEY_REFUSAL_FRAME])) };
  });
}

/** A recording's steps, with no session ID in the replies to `52`, and with a frame after the NAK of a key message. */
export function withCorrectedReplies(steps: StepData[], name: InterfaceName = 'rs232'): StepData[] {
  const nak = isKeyboard(name) ? KEYBOARD_NAK : NAK;
  return withKeyRefusals(withoutSessionIds(steps, nak), nak);
}
