import { ACK, byteAt, ETX, STATUS_WORDS, STX } from '../bytes.ts';
import { COMMAND, hasGoodLrc } from '../commands/frames.ts';
import { endsFrame } from '../commands/grammar.ts';
import { LONGEST_FRAME } from '../commands/parser.ts';
import { type Decoded, type DecodedMessage, type Found, PROOF } from './decoded.ts';
import { explainCommand, explainReply, isKeyRefusal } from './messages.ts';
import { hasValidEnvelope } from './secure-frame.ts';
import { type Source, upTo } from './source.ts';

const COMMAND_CODES: number[] = Object.values(COMMAND);

function frameEnd(input: Buffer, start: number, ends: (framed: Buffer) => boolean): number | undefined {
  const window = input.subarray(start, start + LONGEST_FRAME);
  for (let etx = window.indexOf(ETX); etx >= 0 && etx + 1 < window.length; etx = window.indexOf(ETX, etx + 1)) {
    if (ends(window.subarray(0, etx + 2))) return start + etx + 2;
  }
  return undefined;
}

function foundMessage(item: DecodedMessage, start: number, end: number): Found {
  return { item, start, end, proof: item.problem || end - start < 4 ? PROOF.doubtful : PROOF.likely };
}

export function readCommand({ input, editing }: Source, start: number): Found | undefined {
  if (input[start] !== STX || !COMMAND_CODES.includes(byteAt(input, start + 1))) return undefined;
  const end = frameEnd(input, start, endsFrame);
  return end ? foundMessage(explainCommand(input.subarray(0, end), start, editing), start, end) : undefined;
}

/** Where the reply to command 51 ends, if this is one. */
function bufferedEnd(input: Buffer, start: number): number | undefined {
  if (input[start] !== ACK || input[start + 1] !== STX) return undefined;
  const end = start + 6 + 256 * byteAt(input, start + 2) + byteAt(input, start + 3);
  return input[end - 2] === ETX && hasGoodLrc(input.subarray(start + 1, end)) ? end : undefined;
}

/** With no command to go by, a lone status is told from a reply with data by what follows it. */
function replyEnd(source: Source, start: number): number {
  const { input } = source;
  const next = start + 1;
  const framed = input[start] === ACK ? input[next] === STX : isKeyRefusal(input, start);
  if (!framed || hasValidEnvelope(input, next, 1) || readCommand(source, next)?.item.problem === null) return next;
  const end = frameEnd(input, next, hasGoodLrc) ?? frameEnd(input, next, () => true);
  return end ?? Math.min(start + LONGEST_FRAME, input.length);
}

type ItemReader = (source: Source, from: number) => Decoded[];

/** Reads a reply. For the reply to 51 it gives the swipe inside, which it has `itemsOf` read. */
export function readReply(source: Source, start: number, itemsOf: ItemReader): Found | undefined {
  const { input } = source;
  if (!(byteAt(input, start) in STATUS_WORDS)) return undefined;
  const buffered = bufferedEnd(input, start);
  const end = buffered ?? replyEnd(source, start);
  const reply = explainReply(input.subarray(0, end), start, undefined, source.editing);
  // A buffered swipe is far shorter than a command may be, and that also bounds replies within replies.
  const holdsSwipe = buffered && end - start <= 2 * LONGEST_FRAME && input[start + 4] !== ACK;
  const inner = holdsSwipe && itemsOf(upTo(source, end - 2), start + 4).find(({ kind }) => kind === 'swipe');
  if (!inner) return foundMessage(reply, start, end);
  const fields = reply.fields.flatMap((field) => (field.name === 'swipe' ? inner.fields : [field]));
  return { item: { ...inner, fields }, start, end, proof: inner.problem ? PROOF.likely : PROOF.checked };
}
