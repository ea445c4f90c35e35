import { parseHex, STX } from '../../protocol/bytes.ts';
import { FRAME_TIMEOUT_MS, FrameParser, looksFinished } from '../../protocol/commands/parser.ts';
import { withoutKeys } from '../../protocol/host/messages.ts';
import { OFF } from '../../protocol/settings/table.ts';
import { plural } from '../../protocol/text.ts';
import { scanSetOf } from '../../protocol/wire/output.ts';
import { answerPs2, isPs2Command } from '../../protocol/wire/ps2-commands.ts';
import { acrossLine, describeFormat, formatsAgree, type SerialFormat } from '../../protocol/wire/serial.ts';
import type { Timer } from '../reader/clock.ts';
import type { Reader } from '../reader/reader.ts';
import type { Connection, Host } from './host.ts';
import type { Tap } from './tap.ts';

const JUNK_SHOWN_BYTES = 64;

export interface LinkOwner {
  reader: Reader & { tap: Tap | undefined };
  onFrame(link: HostLink, framed: Buffer): void;
  onKeyboardReply(link: HostLink, reply: Buffer): void;
  onHoldChanged(): void;
  onClose(link: HostLink): void;
}

/** One host's connection: its own frame parser, flow control and line settings. */
export class HostLink implements Connection {
  readonly host: Host;
  readonly #owner: LinkOwner;
  readonly #parser = new FrameParser();
  readonly #backlog: Buffer[] = [];
  #timer: Timer | undefined;
  #sentXoff = false;
  #rts = true;
  #mismatch = '';
  #closed = false;

  constructor(host: Host, owner: LinkOwner) {
    this.host = host;
    this.#owner = owner;
  }

  get holding(): boolean {
    if (this.#rts && !this.#sentXoff) return false;
    const { port, settings } = this.#owner.reader;
    return port.serial !== undefined && (settings.handshake === OFF ? this.#sentXoff : !this.#rts);
  }

  write(given: Uint8Array | string): void {
    const { reader } = this.#owner;
    const bytes = typeof given === 'string' ? parseHex(given) : Buffer.from(given);
    // A host may write from inside its own `receive`. Those bytes come after the ones being read.
    if (this.#closed || !reader.plugged || this.#backlog.push(bytes) > 1) return;
    try {
      for (let chunk = this.#backlog[0]; chunk; this.#backlog.shift(), chunk = this.#backlog[0]) {
        const { serial } = reader.port;
        const theirs = serial && this.#hostFormat(serial);
        const received = theirs && !formatsAgree(theirs, serial) ? acrossLine(chunk, theirs, serial) : chunk;
        this.#read(received);
      }
    } finally {
      this.#backlog.length = 0;
    }
  }

  setRts(ready: boolean): void {
    if (this.#closed || ready === this.#rts) return;
    this.#rts = ready;
    this.#owner.reader.tap?.({ type: 'rts', ready });
    this.#owner.onHoldChanged();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.reset();
    this.#owner.onClose(this);
  }

  deliver(bytes: Buffer, serial: SerialFormat | undefined, about: Parameters<Host['receive']>[1]): void {
    const received = serial ? acrossLine(bytes, serial, this.#hostFormat(serial)) : bytes;
    if (received.length > 0) this.host.receive(received, about);
  }

  /** Forgets a half-read frame and an XOFF. */
  reset(): void {
    this.#timer?.cancel();
    this.#parser.take();
    this.#sentXoff = false;
  }

  forgetXoff(): void {
    this.#sentXoff = false;
  }

  #hostFormat(ours: SerialFormat): SerialFormat {
    if (!this.host.serialFormat) return ours;
    const theirs = { ...ours, ...this.host.serialFormat() };
    const mismatch = formatsAgree(ours, theirs)
      ? ''
      : `The host's port is at ${describeFormat(theirs)} but the reader is at ${describeFormat(ours)}`;
    if (mismatch && mismatch !== this.#mismatch) {
      this.#owner.reader.events.emit({
        type: 'line',
        message: `${mismatch}, so each gets garbage. Match the baud rate, data bits and parity.`,
      });
    }
    this.#mismatch = mismatch;
    return theirs;
  }

  #read(bytes: Buffer): void {
    const { reader } = this.#owner;
    this.#timer?.cancel();
    this.#timer = undefined;
    let reported = 0;
    const reportUpTo = (end: number): void => {
      if (end > reported) reader.tap?.({ type: 'host-bytes', bytes: bytes.subarray(reported, end) });
      reported = end;
    };
    let junkStart = -1;
    for (let index = 0; index <= bytes.length && !this.#closed; index++) {
      // Byte by byte, since a command in this very chunk may change the number of data bits.
      const byte =
        index < bytes.length
          ? (bytes[index] as number) & (reader.port.serial?.dataBits === 7 ? 0x7f : 0xff)
          : undefined;
      const meaningful = byte !== undefined && (this.#parser.inFrame || byte === STX || this.#isSignal(byte));
      if (junkStart >= 0 && (meaningful || byte === undefined)) {
        this.#reportJunk(
          bytes.subarray(junkStart, index),
          `Ignored ${plural(index - junkStart, 'byte')} outside a frame`,
        );
        junkStart = -1;
      }
      if (!meaningful) {
        if (junkStart < 0) junkStart = index;
      } else if (!this.#parser.inFrame && this.#isSignal(byte)) {
        reportUpTo(index + 1);
        this.#signal(byte);
      } else {
        const framed = this.#parser.push(byte, reader.macRule);
        if (!framed) continue;
        reportUpTo(index + 1);
        this.#owner.onFrame(this, framed);
        // A real client leaves stale bytes in the last feature report of a command.
        if (this.host.usb) return;
      }
    }
    reportUpTo(bytes.length);
    if (this.#parser.inFrame || reader.keyboard.awaiting)
      this.#timer = reader.clock.after(FRAME_TIMEOUT_MS, () => this.#giveUp());
  }

  /** Between frames, a byte may be flow control or a PS/2 keyboard command. */
  #isSignal(byte: number): boolean {
    const { port, settings } = this.#owner.reader;
    if (port.name === 'ps2') return isPs2Command(port.keyboard, byte);
    return port.serial !== undefined && settings.handshake === OFF && (byte === settings.xon || byte === settings.xoff);
  }

  #signal(byte: number): void {
    const { reader } = this.#owner;
    if (reader.port.name === 'ps2') {
      const { state, reply, about } = answerPs2(reader.keyboard, byte, scanSetOf(reader.settings, reader.keyboard));
      reader.keyboard = state;
      reader.events.during(() => {
        reader.events.emit({
          type: 'command',
          message: `PS/2 keyboard command: ${about}`,
          bytes: Buffer.of(byte),
          reply,
        });
        this.#owner.onKeyboardReply(this, reply);
      });
      return;
    }
    const paused = byte !== reader.settings.xon;
    if (paused === this.#sentXoff) return;
    this.#sentXoff = paused;
    reader.events.emit({
      type: 'line',
      message: paused ? 'The host sent XOFF: output is paused' : 'The host sent XON: output resumes',
    });
    this.#owner.onHoldChanged();
  }

  #giveUp(): void {
    const { reader } = this.#owner;
    // A PS/2 command whose argument never came must not eat the STX of a later frame.
    if (reader.keyboard.awaiting) reader.keyboard = { ...reader.keyboard, awaiting: undefined };
    const bytes = this.#parser.take();
    if (bytes.length === 0) return;
    if (looksFinished(bytes)) this.#owner.onFrame(this, bytes);
    else
      this.#reportJunk(bytes, `Dropped a half-sent frame of ${plural(bytes.length, 'byte')} after a second of silence`);
  }

  #reportJunk(bytes: Buffer, message: string): void {
    const { events } = this.#owner.reader;
    if (events.heard)
      events.emit({
        type: 'junk',
        message,
        bytes: withoutKeys(bytes.subarray(0, 2 * JUNK_SHOWN_BYTES)).subarray(0, JUNK_SHOWN_BYTES),
      });
  }
}
