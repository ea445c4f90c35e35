import { STX } from '../../protocol/bytes.ts';
import { bodyOf } from '../../protocol/commands/frames.ts';
import { looksFinished } from '../../protocol/commands/grammar.ts';
import { FRAME_TIMEOUT_MS, FrameParser } from '../../protocol/commands/parser.ts';
import { withoutKeys } from '../../protocol/parse/messages.ts';
import { OFF } from '../../protocol/settings/table.ts';
import { plural } from '../../protocol/text.ts';
import { isPs2Command } from '../../protocol/wire/ps2-commands.ts';
import type { Timer } from '../firmware/clock.ts';
import type { Output } from './output.ts';
import type { LineParts } from './parts.ts';
import type { Asker, Replies } from './replies.ts';

const JUNK_SHOWN_BYTES = 64;
const NO_COMMAND = 'The POS sent bytes that are no command. A command is 02, its body, 03 and the XOR of them all.';

/** The line, as far as a link uses it. */
export interface LinkOwner {
  readonly available: boolean;
  readonly output: Output;
  readonly replies: Replies;
  readonly beforeCommand: ((body: Buffer) => void) | undefined;
}

type Sender = Asker & { readonly listening: boolean };

/** Cuts one host's bytes into frames, signals and junk, and acts on each. It keeps that host's flow control. */
export class Receiver {
  sentXoff = false;
  readonly #parts: LineParts;
  readonly #line: LinkOwner;
  readonly #sender: Sender;
  readonly #act: (work: () => void) => void;
  readonly #parser = new FrameParser();
  #timer: Timer | undefined;
  #rts = true;

  constructor(parts: LineParts, line: LinkOwner, sender: Sender, act: (work: () => void) => void) {
    this.#parts = parts;
    this.#line = line;
    this.#sender = sender;
    this.#act = act;
  }

  get holding(): boolean {
    if (this.#rts && !this.sentXoff) return false;
    const { port, settings } = this.#parts.firmware;
    return port.serial !== undefined && (settings.handshake === OFF ? this.sentXoff : !this.#rts);
  }

  setRts(ready: boolean): void {
    if (ready === this.#rts) return;
    this.#act(() => {
      this.#rts = ready;
      this.#parts.trace.emit({ type: 'rts', ready });
      this.#line.output.followHold();
    });
  }

  push(bytes: Buffer): void {
    const { firmware, trace, clock, dispatcher } = this.#parts;
    const [parser, sender] = [this.#parser, this.#sender];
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
      this.#act(() => (framed ? this.#onFrame(framed) : this.#onSignal(byte)));
      // A real USB client leaves stale bytes in the last feature report of a command.
      if (!sender.listening || (framed && sender.usb)) return;
    }
    endJunk(bytes.length);
    traceUpTo(bytes.length);
    if (parser.inFrame || firmware.keyboard.awaiting)
      this.#timer = clock.after(FRAME_TIMEOUT_MS, () => dispatcher.run(() => this.#giveUp()));
  }

  /** Forgets a half-read frame and an XOFF. */
  reset(): void {
    this.sentXoff = false;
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

  #onFrame(framed: Buffer): void {
    this.#line.beforeCommand?.(bodyOf(framed));
    this.#line.replies.toFrame(framed, this.#sender);
  }

  /** Flow control, or a PS/2 keyboard command. */
  #onSignal(byte: number): void {
    const { firmware, dispatcher } = this.#parts;
    const paused = byte !== firmware.settings.xon;
    if (firmware.port.name === 'ps2') this.#line.replies.toKeyboardByte(byte, this.#sender);
    else if (paused !== this.sentXoff) {
      this.sentXoff = paused;
      const message = paused ? 'The host sent XOFF: output is paused' : 'The host sent XON: output resumes';
      dispatcher.emit({ type: 'line', message });
      this.#line.output.followHold();
    }
  }

  #reportJunk(junk: Buffer, message: string): void {
    const { journal, dispatcher } = this.#parts;
    // Twice as much is kept as is shown, so that a key that is cut off is still known for one.
    const start = Buffer.from(junk.subarray(0, 2 * JUNK_SHOWN_BYTES));
    // A feature report has a fixed size, and zeros fill it.
    if (!this.#sender.usb || junk.some(Boolean)) this.#sender.blame(NO_COMMAND);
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
    if (looksFinished(bytes)) this.#onFrame(bytes);
    else this.#reportJunk(bytes, dropped);
  }
}
