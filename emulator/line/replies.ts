import { NO_BYTES, spacedHex } from '../../protocol/bytes.ts';
import { bodyOf } from '../../protocol/commands/frames.ts';
import { withoutKeys } from '../../protocol/parse/messages.ts';
import { COMMAND_FAULTS } from '../faults/fault-types.ts';
import { faultyAnswer, plainTransmission, replyTransmission, withFaultySwipe } from '../faults/faulty-output.ts';
import type { Transmission } from '../faults/transmission.ts';
import type { Exchange } from '../firmware/firmware.ts';
import { describeExchange } from '../journal/commands.ts';
import type { CommandEntry, Source } from '../journal/entries.ts';
import type { SwipeEntry } from '../journal/swipe-entry.ts';
import type { Output } from './output.ts';
import type { LineParts } from './parts.ts';
import type { Recipient } from './queue.ts';

/** The host that sent a command. */
export type Asker = Recipient & { readonly usb: boolean; blame(message: string): void };

/** Has each command answered, by the firmware or by a fault in its place, and notes that in the journal. */
export class Replies {
  /** The last swipe that went into the reader's buffer, which a reply to 51 delivers. */
  buffered: SwipeEntry | undefined;
  readonly #parts: LineParts;
  readonly #output: Output;
  #overflowing = false;

  constructor(parts: LineParts, output: Output) {
    this.#parts = parts;
    this.#output = output;
  }

  /** Answers the operator, and not over the line. */
  direct(framed: Buffer): Buffer {
    const { bytes, swipe } = this.#exchange(framed, 'operator');
    if (swipe) {
      this.buffered?.expect();
      this.buffered?.arrive();
    }
    return bytes;
  }

  /** With no link, the command is a tap's. */
  toFrame(framed: Buffer, link?: Asker): void {
    const { firmware, faults } = this.#parts;
    const [{ port }, command] = [firmware, bodyOf(framed)];
    // A reply behind a power cut will never leave, so no fault is spent on it.
    faults.suspended = !link?.usb && this.#output.wire.cutsPower;
    const exchange = this.#exchange(framed, link ? 'pos' : 'operator');
    this.#send(link, () => {
      const transmission = replyTransmission(exchange, command, port, faults);
      const swipe = exchange.swipe && this.buffered;
      const isGone = exchange.swipe?.bytes.length === 0 || transmission.output.bytes.length === 0;
      if (isGone) swipe?.noteLoss('fault');
      return { ...transmission, kind: link?.usb ? 'feature' : 'reply', command, swipe: isGone ? undefined : swipe };
    });
    faults.suspended = false;
    if (exchange.command.type === 'malformed')
      link?.blame(`The POS sent a command that is not valid: ${exchange.command.why}.`);
  }

  /** A PS/2 host's byte between frames is for the keyboard that the reader passes for. */
  toKeyboardByte(byte: number, link: Asker): void {
    const { firmware, faults, journal, dispatcher } = this.#parts;
    const { reply, about } = faults.hung
      ? { reply: NO_BYTES, about: 'the reader hangs' }
      : firmware.answerKeyboard(byte);
    const [message, bytes] = [`PS/2 keyboard command: ${about}`, Buffer.of(byte)];
    journal.addNote('keyboard', `${message} → ${spacedHex(reply) || 'no reply'}`, bytes);
    dispatcher.emit({ type: 'command', source: 'pos', message, bytes, reply });
    this.#send(link, () => plainTransmission(reply, firmware.port));
  }

  /** No fault is spent on a reply that has no room. */
  #send(link: Asker | undefined, prepare: () => Transmission): void {
    const output = this.#output;
    const { full } = link?.usb ? output.features : output.wire;
    if (full && !this.#overflowing)
      this.#parts.dispatcher.emit({ type: 'line', message: 'The output queue is full, so replies are being lost' });
    this.#overflowing = full;
    if (full) output.batch.lost = true;
    else output.send(prepare(), link ? [link] : []);
  }

  #exchange(framed: Buffer, source: Source): Exchange {
    const { firmware, faults, journal, dispatcher } = this.#parts;
    const state = firmware.controller.snapshot.value;
    const hangs = faults.hangsAt(bodyOf(framed));
    const fault = hangs ? undefined : faults.first(COMMAND_FAULTS, bodyOf(framed));
    const answered = firmware.answer(framed, hangs ? 'the reader hangs' : fault && 'a fault');
    const instead = hangs ? { bytes: NO_BYTES, spans: [] } : fault && faultyAnswer(fault);
    const exchange = instead ? { ...answered, ...instead } : withFaultySwipe(answered, faults);
    const { command, bytes: reply, why } = exchange;
    const entry: CommandEntry = { type: 'command', time: Date.now(), source, framed, command, reply, why, state };
    journal.addCommand(entry);
    const about = { type: 'command', source, reply } as const;
    dispatcher.emit(() => ({ ...about, message: describeExchange(entry), bytes: withoutKeys(framed) }));
    return exchange;
  }
}
