import { NO_BYTES, spacedHex } from '../../protocol/bytes.ts';
import { bodyOf } from '../../protocol/commands/frames.ts';
import { withoutKeys } from '../../protocol/parse/messages.ts';
import { COMMAND_FAULTS } from '../faults/fault-types.ts';
import { faultyAnswer, withFaultySwipe } from '../faults/faulty-output.ts';
import type { Exchange } from '../firmware/firmware.ts';
import { describeExchange } from '../journal/commands.ts';
import type { CommandEntry, Source } from '../journal/entries.ts';
import type { LineParts } from './parts.ts';

const JUNK_SHOWN_BYTES = 64;

/** The firmware's reply to a frame, unless a fault answers in its place. */
export function answerFrame(parts: LineParts, framed: Buffer, source: Source): Exchange {
  const { firmware, faults, journal, dispatcher } = parts;
  const state = firmware.controller.snapshot.value;
  const body = bodyOf(framed);
  const hangs = faults.hangsAt(body);
  const fault = hangs ? undefined : faults.first(COMMAND_FAULTS, body);
  const answered = firmware.answer(framed, hangs ? 'the reader hangs' : fault && 'a fault');
  const instead = hangs ? { bytes: NO_BYTES, spans: [] } : fault && faultyAnswer(fault);
  const exchange = instead
    ? { ...answered, reply: instead.bytes, spans: instead.spans }
    : withFaultySwipe(answered, faults);
  const { command, reply, why } = exchange;
  const entry: CommandEntry = { type: 'command', time: Date.now(), source, framed, command, reply, why, state };
  journal.addCommand(entry);
  dispatcher.emit(() => ({
    type: 'command',
    source,
    message: describeExchange(entry),
    bytes: withoutKeys(framed),
    reply,
  }));
  return exchange;
}

/** The reply to a PS/2 host's byte, which is for the keyboard that the reader passes for. */
export function answerKeyboardByte({ firmware, faults, journal, dispatcher }: LineParts, byte: number): Buffer {
  const { reply, about } = faults.hung ? { reply: NO_BYTES, about: 'the reader hangs' } : firmware.answerKeyboard(byte);
  const [message, bytes] = [`PS/2 keyboard command: ${about}`, Buffer.of(byte)];
  journal.addNote('keyboard', `${message} → ${spacedHex(reply) || 'no reply'}`, bytes);
  dispatcher.emit({ type: 'command', source: 'pos', message, bytes, reply });
  return reply;
}

export function reportJunk({ journal, dispatcher }: LineParts, junk: Buffer, message: string): void {
  // Twice as much is kept as is shown, so that a key that is cut off is still known for one.
  const start = Buffer.from(junk.subarray(0, 2 * JUNK_SHOWN_BYTES));
  journal.addNote('junk', message, start);
  dispatcher.emit(() => ({ type: 'junk', message, bytes: withoutKeys(start).subarray(0, JUNK_SHOWN_BYTES) }));
}
