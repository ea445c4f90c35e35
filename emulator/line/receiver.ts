import { STX } from '../../protocol/bytes.ts';
import { FRAME_TIMEOUT_MS, FrameParser, looksFinished } from '../../protocol/commands/parser.ts';
import { withoutKeys } from '../../protocol/parse/messages.ts';
import { OFF } from '../../protocol/settings/table.ts';
import { plural } from '../../protocol/text.ts';
import { isPs2Command } from '../../protocol/wire/ps2-commands.ts';
import type { Timer } from '../firmware/clock.ts';
import type { LineParts } from './parts.ts';

const JUNK_SHOWN_BYTES = 64;

export interface ReceiverHandlers {
  /** Gives false where the rest of the chunk is to be ignored. */
  onFrame(framed: Buffer): boolean;
  /** Flow control, or a PS/2 keyboard command. */
  onSignal(byte: number): boolean;
  onJunk(bytes: Buffer): void;
}

/** Cuts one host's bytes into frames, signals and junk. */
export class Receiver {
  readonly #parts: LineParts;
  readonly #handlers: ReceiverHandlers;
  readonly #parser = new FrameParser();
  #timer: Timer | undefined;

  constructor(parts: LineParts, handlers: ReceiverHandlers) {
    this.#parts = parts;
    this.#handlers = handlers;
  }

  push(bytes: Buffer): void {
    const { firmware, trace } = this.#parts;
    const parser = this.#parser;
    this.#timer?.cancel();
    this.#timer = undefined;
    let traced = 0;
    const traceUpTo = (end: number): void => {
      if (end > traced) trace.emit({ type: 'host-bytes', bytes: bytes.subarray(traced, end) });
      traced = end;
    };
    let junkStart = 0;
    const endJunk = (end: number): void => {
      const junk = end > junkStart && bytes.subarray(junkStart, end);
      if (junk) this.#reportJunk(junk, `Ignored ${plural(junk.length, 'byte')} outside a frame`);
      junkStart = end + 1;
    };
    for (let index = 0; index < bytes.length; index++) {
      const byte = this.#asHeard(bytes[index] as number);
      const isSignal = this.#isSignal(byte);
      if (!isSignal && !parser.inFrame && byte !== STX) continue;
      endJunk(index);
      const framed = isSignal ? undefined : parser.push(byte, firmware.macRule);
      if (!isSignal && !framed) continue;
      traceUpTo(index + 1);
      if (!(framed ? this.#handlers.onFrame(framed) : this.#handlers.onSignal(byte))) return;
    }
    endJunk(bytes.length);
    traceUpTo(bytes.length);
    this.#awaitRest();
  }

  #awaitRest(): void {
    const { firmware, clock, dispatcher } = this.#parts;
    if (this.#parser.inFrame || firmware.keyboard.awaiting)
      this.#timer = clock.after(FRAME_TIMEOUT_MS, () => dispatcher.run(() => this.#giveUp()));
  }

  /** Forgets a half-read frame. */
  reset(): void {
    this.#timer?.cancel();
    if (this.#parser.inFrame) this.#parser.take();
  }

  /** Byte by byte, since a command in the same chunk may change the number of data bits. */
  #asHeard(byte: number): number {
    return this.#parts.firmware.port.serial?.dataBits === 7 ? byte & 0x7f : byte;
  }

  #isSignal(byte: number): boolean {
    const { port, settings } = this.#parts.firmware;
    if (this.#parser.inFrame) return false;
    if (port.name === 'ps2') return isPs2Command(port.keyboard, byte);
    return port.serial !== undefined && settings.handshake === OFF && (byte === settings.xon || byte === settings.xoff);
  }

  #reportJunk(junk: Buffer, message: string): void {
    const { journal, dispatcher } = this.#parts;
    // Twice as much is kept as is shown, so that a key that is cut off is still known for one.
    const start = Buffer.from(junk.subarray(0, 2 * JUNK_SHOWN_BYTES));
    this.#handlers.onJunk(junk);
    journal.addNote('junk', message, start);
    dispatcher.emit(() => ({ type: 'junk', message, bytes: withoutKeys(start).subarray(0, JUNK_SHOWN_BYTES) }));
  }

  #giveUp(): void {
    const { firmware } = this.#parts;
    // A PS/2 command whose argument never came must not eat the STX of a later frame.
    if (firmware.keyboard.awaiting) firmware.keyboard = { ...firmware.keyboard, awaiting: undefined };
    const bytes = this.#parser.take();
    if (bytes.length === 0) return;
    const dropped = `Dropped a half-sent frame of ${plural(bytes.length, 'byte')} after a second of silence`;
    if (looksFinished(bytes)) this.#handlers.onFrame(bytes);
    else this.#reportJunk(bytes, dropped);
  }
}
