import { ETX, NO_BYTES, STX } from '../bytes.ts';
import type { MacRule } from '../security/mac.ts';
import { endsFrame } from './grammar.ts';

/** Room for every setting in one command, twice over. */
export const LONGEST_FRAME = 1024;
export const FRAME_TIMEOUT_MS = 1000;

/** Gathers frames a byte at a time, so that the way the bytes were cut into chunks cannot matter. */
export class FrameParser {
  #bytes = NO_BYTES;
  #length = 0;

  get inFrame(): boolean {
    return this.#length > 0;
  }

  /** Takes STX or a byte of the open frame. Gives the frame once it is whole or too long to be a command. */
  push(byte: number, macRule?: MacRule): Buffer | undefined {
    if (this.#bytes === NO_BYTES) this.#bytes = Buffer.alloc(LONGEST_FRAME);
    // No command is 02, so a doubled STX is a stray byte and then a frame.
    if (this.#length === 1 && byte === STX) return undefined;
    this.#bytes[this.#length++] = byte;
    const ended = this.#bytes[this.#length - 2] === ETX && endsFrame(this.#bytes.subarray(0, this.#length), macRule);
    return ended || this.#length === LONGEST_FRAME ? this.take() : undefined;
  }

  /** Empties the parser, and gives what it held. */
  take(): Buffer {
    const bytes = Buffer.from(this.#bytes.subarray(0, this.#length));
    this.#length = 0;
    return bytes;
  }
}
