import { ETX, spacedHex, xorOf } from '../../../protocol/bytes.ts';
import { frame } from '../../../protocol/commands/frames.ts';
import { stepText } from '../../files/formats/scenario-text.ts';
import type { Connection } from '../../line/host.ts';
import type { Reader } from '../../reader/types.ts';

export type Cut = (bytes: Buffer) => Buffer[];
type Step = Record<string, unknown>;

/**
 * A host on the reader's line. It keeps replies and swipes apart, and writes down what it sends and gets as the steps of a
 * scenario. Where a rule is broken, those end with what the model wanted.
 */
export class Probe {
  readonly replies: Buffer[] = [];
  readonly swipes: Buffer[] = [];
  /** Bytes stay as they are until a scenario is wanted, which is seldom. */
  readonly #steps: Step[] = [{ expect: 'silence' }];
  readonly #connection: Connection;

  constructor(reader: Reader) {
    this.#connection = reader.connect({
      receive: (bytes, { kind }) => (kind === 'reply' ? this.replies : this.swipes).push(bytes),
    });
  }

  get transcript(): string {
    const written = ([kind, value]: [string, unknown]): string =>
      stepText({ [kind]: Buffer.isBuffer(value) ? spacedHex(value) : value });
    return this.#steps.flatMap(Object.entries).map(written).join('');
  }

  note(...steps: Step[]): void {
    this.#steps.push(...steps);
  }

  /** Output that has passed its checks. */
  saw(output: Buffer): void {
    if (output.length > 0) this.note({ expect: output });
  }

  /** Throws unless a rule holds. `expect` is what a scenario must expect, so as to fail while the rule is broken. */
  require(holds: boolean, rule: string, expect?: unknown, ...before: Step[]): void {
    if (holds) return;
    this.note(...before, ...(expect ? [{ expect }] : []));
    throw new Error(rule);
  }

  write(bytes: Buffer, cut: Cut = (whole) => [whole]): void {
    for (const chunk of cut(bytes)) {
      if (chunk.length > 0) this.note({ send: chunk });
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
    this.note({ expect: owed });
    throw new Error(`${spacedHex(to)} must get exactly one reply, with a right ETX and LRC, but got ${got}`);
  }

  /** Reads a setting for the checks between moves. It changes nothing, so the transcript leaves it out. */
  get(id: number): Buffer {
    const framed = frame(Buffer.of(0x52, id));
    this.#connection.write(framed);
    if (this.replies.length !== 1) this.note({ send: framed });
    return this.onlyReply(framed, 'ack');
  }
}
