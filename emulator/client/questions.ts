import { ACK, byteAt, STX } from '../../protocol/bytes.ts';
import { COMMAND } from '../../protocol/commands/frames.ts';
import { replyLength } from '../../protocol/host/commands.ts';
import { FUNCTIONS } from '../../protocol/settings/table.ts';

const MOST_OWED = 16;
/** The reads whose replies do not start with the function ID. */
const UNLABELLED: number[] = [FUNCTIONS.reviewAll.id, FUNCTIONS.firmwareVersion.id, FUNCTIONS.challenge.id];
/** Reads that every reader answers, and that change nothing. */
const MARKERS = [FUNCTIONS.securityLevel, FUNCTIONS.authentication, FUNCTIONS.sessionId].map(({ id }) =>
  Buffer.of(COMMAND.get, id),
);
/** The bytes that show which command a reply answers: an ACK, an STX, a function ID and a length. */
const REPLY_HEAD_BYTES = 4;
/** Less than any printable character, so text is not taken for an ID and a length. */
const LONGEST_VALUE = 0x1f;

interface Question {
  body: Buffer;
  /** Undefined once nobody waits for the reply. */
  settle?: ((reply: Buffer) => void) | undefined;
  /** The last reply that could have been its own. */
  candidate?: Buffer;
}

function labelOf({ body }: Question): number | undefined {
  return body[0] === COMMAND.get && !UNLABELLED.includes(body[1] ?? 0) ? body[1] : undefined;
}

function givesData({ body }: Question): boolean {
  return replyLength(body, Buffer.of(ACK)) === undefined;
}

/**
 * Matches replies to the commands that were sent. A command that timed out may be answered late, or never. Replies come
 * in order, and most name the setting that they give. Where a reply could belong to an old command or to the new one, a
 * harmless read, the marker, is sent: the last reply before the marker's own is the new command's.
 */
export class Questions {
  readonly #send: (body: Buffer) => void;
  #owed: Question[] = [];

  constructor(send: (body: Buffer) => void) {
    this.#send = send;
  }

  get pending(): boolean {
    return this.#owed.length > 0;
  }

  /** Sends a command. Gives the function that stops waiting for its reply. */
  ask(body: Buffer, settle: (reply: Buffer) => void): () => void {
    const question: Question = { body, settle };
    this.#owed = [...this.#owed.slice(-MOST_OWED), question];
    this.#send(body);
    return () => {
      question.settle = undefined;
    };
  }

  /** Takes the reply that these bytes start with. Gives its length, or undefined until all of it is here. */
  take(received: Buffer): number | undefined {
    const fitting = this.#fitting(received);
    const [first] = fitting;
    const length = first && replyLength(first.body, received);
    const awaited = this.#owed.find(({ settle }) => settle);
    if (!first && awaited && !givesData(awaited)) this.#mark(awaited);
    if (!first || length === undefined) return undefined;

    const reply = received.subarray(0, length);
    const passed = this.#owed.splice(0, this.#owed.indexOf(first) + 1);
    if (!awaited) return length;
    // The same read twice in a row has the same answer, whichever of the two this is.
    const repeats = fitting.length > 1 && reply[0] === ACK && labelOf(first) !== undefined;
    const own = first === awaited || (repeats && this.#owed[0] === awaited && first.body.equals(awaited.body));
    const answer = own ? reply : passed.includes(awaited) ? awaited.candidate : undefined;
    if (answer) {
      awaited.settle?.(answer);
      awaited.settle = undefined;
    } else if (fitting.includes(awaited)) {
      awaited.candidate = reply;
      this.#mark(awaited);
    }
    return length;
  }

  /** The questions that the reply could answer, oldest first. None, where more bytes are needed to tell. */
  #fitting(received: Buffer): Question[] {
    const owed = this.#owed;
    if (owed.length === 1 || received[0] !== ACK) return [...owed];
    const bare = owed.filter((question) => !givesData(question));
    if (bare.length === owed.length || (received[1] ?? STX) !== STX) return bare.length > 0 ? bare : [...owed];
    if (received.length < REPLY_HEAD_BYTES) return [];
    const labelled = owed.filter(
      (question) => labelOf(question) === received[2] && byteAt(received, 3) <= LONGEST_VALUE,
    );
    const unlabelled = owed.filter((question) => givesData(question) && labelOf(question) === undefined);
    return [labelled, unlabelled, bare, owed].find(({ length }) => length > 0)?.slice() ?? [];
  }

  #mark(awaited: Question): void {
    if (this.#owed.at(-1) !== awaited) return;
    const body = MARKERS.find((marker) => !this.#owed.some((question) => question.body.equals(marker)));
    if (!body) return;
    this.#owed.push({ body });
    this.#send(body);
  }
}
