import { ETX, spacedHex, xorOf } from '../../../protocol/bytes.ts';
import { frame } from '../../../protocol/commands/frames.ts';
import type { Connection } from '../../line/host.ts';
import type { Reader } from '../../reader/types.ts';
import { Transcript } from './transcript.ts';

export type Cut = (bytes: Buffer) => Buffer[];

/** A host on the reader's line. It keeps replies and swipes apart, and writes what it sends into a transcript. */
export class Probe {
  readonly replies: Buffer[] = [];
  readonly swipes: Buffer[] = [];
  readonly transcript = new Transcript();
  readonly #connection: Connection;

  constructor(reader: Reader) {
    this.#connection = reader.connect({
      receive: (bytes, { kind }) => (kind === 'reply' ? this.replies : this.swipes).push(bytes),
    });
  }

  write(bytes: Buffer, cut: Cut = (whole) => [whole]): void {
    for (const chunk of cut(bytes)) {
      if (chunk.length > 0) this.transcript.add({ send: chunk });
      this.#connection.write(chunk);
    }
  }

  /** `owed` is what a scenario should expect in the place of a reply that is missing or not valid. */
  onlyReply(to: Buffer, owed: Buffer | string): Buffer {
    const replies = this.replies.splice(0);
    const reply = replies[0] as Buffer;
    const valid = replies.length === 1 && (reply.length === 1 || (reply.at(-2) === ETX && xorOf(reply, 1) === 0));
    if (valid) return reply;
    const got = replies.map(spacedHex).join(' and ') || 'none';
    this.transcript.add({ expect: owed });
    throw new Error(`${spacedHex(to)} must get exactly one reply, with a right ETX and LRC, but got ${got}`);
  }

  /** Reads a setting for the checks between moves. It changes nothing, so the transcript leaves it out. */
  get(id: number): Buffer {
    const framed = frame(Buffer.of(0x52, id));
    this.#connection.write(framed);
    if (this.replies.length !== 1) this.transcript.add({ send: framed });
    return this.onlyReply(framed, 'ack');
  }
}
