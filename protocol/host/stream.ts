import { ACK, byteAt, ETX, latin1, roundUp, STX } from '../bytes.ts';
import { COMMAND, hasGoodLrc } from '../commands/frames.ts';
import { endsFrame } from '../commands/grammar.ts';
import { LONGEST_FRAME } from '../commands/parser.ts';
import { plural } from '../text.ts';
import { type HidInterface, REPORT_BYTES } from '../wire/hid-reports.ts';
import { readClearReport, readPosEnvelope, readStandard, startsClearReport } from './clear-swipe.ts';
import { STATUS_WORDS } from './commands.ts';
import { type Decoded, type DecodedMessage, emptySwipe, FieldCursor, type Found } from './decoded.ts';
import { explainCommand, explainReply } from './messages.ts';
import { type Decryption, readSecureFrame, secureFrameWidth } from './secure-frame.ts';

export interface StreamOptions {
  decryption?: Decryption | undefined;
  hid?: HidInterface | undefined;
}

const COMMAND_CODES: number[] = Object.values(COMMAND);
/** A preamble, a postamble and a prefix, at their longest, and a line break. */
const LONGEST_FRAMING = 38;
/** Input with this many damaged messages is not a reader's, and the rest of it counts as junk. */
const MOST_PROBLEMS = 1000;

function frameEnd(input: Buffer, start: number, ends: (framed: Buffer) => boolean): number | undefined {
  const window = input.subarray(start, start + LONGEST_FRAME);
  for (let etx = window.indexOf(ETX); etx >= 0 && etx + 1 < window.length; etx = window.indexOf(ETX, etx + 1)) {
    if (ends(window.subarray(0, etx + 2))) return start + etx + 2;
  }
  return undefined;
}

function readCommand(input: Buffer, start: number): Found | undefined {
  if (input[start] !== STX || !COMMAND_CODES.includes(byteAt(input, start + 1))) return undefined;
  const end = frameEnd(input, start, endsFrame);
  return end === undefined ? undefined : { item: explainCommand(input.subarray(0, end), start), end };
}

function readReply(input: Buffer, text: string, start: number, options: StreamOptions): Found | undefined {
  if (!(byteAt(input, start) in STATUS_WORDS)) return undefined;
  const framed = input[start] === ACK && input[start + 1] === STX;
  // With no command to go by, a lone ACK is told from a reply with data by what follows it.
  const bufferedEnd = start + 6 + 256 * byteAt(input, start + 2) + byteAt(input, start + 3);
  const buffered = framed && input[bufferedEnd - 2] === ETX && hasGoodLrc(input.subarray(start + 1, bufferedEnd));
  let end = buffered ? bufferedEnd : start + 1;
  if (
    framed &&
    !buffered &&
    !startsSoundFrame(input, start + 1) &&
    readCommand(input, start + 1)?.item.problem !== null
  ) {
    end =
      frameEnd(input, start + 1, hasGoodLrc) ??
      frameEnd(input, start + 1, () => true) ??
      Math.min(start + LONGEST_FRAME, input.length);
  }
  if (buffered) {
    const inner = scanStream(
      input.subarray(0, end - 2),
      { decryption: options.decryption },
      start + 4,
      text.slice(0, end - 2),
    ).find(({ kind }) => kind === 'swipe');
    if (inner) {
      const outer = explainReply(input.subarray(0, end), start).fields;
      return {
        item: { ...inner, fields: outer.flatMap((field) => (field.name === 'swipe' ? inner.fields : [field])) },
        end,
      };
    }
  }
  return { item: explainReply(input.subarray(0, end), start), end };
}

/** Stricter than `secureFrameWidth`, for the place after an ACK, where a reply's blocks look much the same. */
function startsSoundFrame(input: Buffer, start: number): boolean {
  return secureFrameWidth(input, start) === 1 && readSecureFrame(input, start, 1).item.problem === null;
}

function readLostFirstKey(input: Buffer, start: number): Found | undefined {
  if (input[start] !== 0x32 || (start > 0 && byteAt(input, start - 1) >= 0x20 && input[start - 1] !== 0x33))
    return undefined;
  const mended = (length: number): Buffer => latin1(`0${input.toString('latin1', start, start + length)}`);
  // The fifth digit of a typed frame is always 0.
  const found =
    input[start + 3] === 0x30 && secureFrameWidth(mended(16), 0) && readSecureFrame(mended(2 * LONGEST_FRAME), 0, 2);
  if (!found || found.item.problem) return undefined;
  const cursor = new FieldCursor(input, start);
  cursor.text('frame', 'other', found.end - 1, 'A typed frame without its first character');
  const message = 'The frame starts with 2, not 02: its first keystroke was lost.';
  return {
    item: { ...emptySwipe(found.item.format), fields: cursor.fields, problem: { code: 'lost-first-key', message } },
    end: cursor.position,
  };
}

function readAt(input: Buffer, text: string, start: number, options: StreamOptions): Found | undefined {
  if (options.hid && startsClearReport(input, start)) return readClearReport(input, start, options.hid);
  const width = secureFrameWidth(input, start);
  const secure = width && readSecureFrame(input, start, width, options.decryption);
  if (secure && (secure.item.problem?.code ?? 'wrong-key') === 'wrong-key') return secure;
  const command = readCommand(input, start);
  if (command && !command.item.problem) return command;
  return (
    secure ||
    readStandard(input, text, start) ||
    command ||
    readReply(input, text, start, options) ||
    readPosEnvelope(input, text, start) ||
    readLostFirstKey(input, start)
  );
}

function junk(input: Buffer, start: number, end: number): DecodedMessage {
  const cursor = new FieldCursor(input, start);
  const summary = `${plural(end - start, 'byte')} that no SecureMag format explains`;
  cursor.text('unknown', 'other', end - start, summary);
  return {
    kind: 'junk',
    summary,
    fields: cursor.fields,
    problem: { code: 'unrecognised', message: `There are ${summary}.` },
  };
}

function isTextSwipe(item: Decoded): boolean {
  const stx = item.fields.find(({ name }) => name === 'STX');
  return item.kind === 'swipe' && (item.format === 'standard' || (stx !== undefined && stx.end - stx.start === 2));
}

/** Finds and explains every swipe, command and reply in a run of bytes or typed characters. */
export function scanStream(
  input: Buffer,
  options: StreamOptions,
  from = 0,
  text = input.toString('latin1'),
): Decoded[] {
  const items: Decoded[] = [];
  let gapStart = from;
  const closeGap = (end: number, next: Decoded | undefined): void => {
    const gap = text.slice(gapStart, end);
    if (/^[\0\s]*$/.test(gap)) return;
    // Only text output has preambles and postambles, and any bytes can be one.
    const neighbour = [next, items.at(-1)].find((item) => item && isTextSwipe(item));
    if (!neighbour || gap.length > LONGEST_FRAMING) {
      items.push(junk(input, gapStart, end));
      return;
    }
    const cursor = new FieldCursor(input, gapStart);
    cursor.text(neighbour === next ? 'preamble' : 'postamble', 'other', gap.length, 'Added by the settings, or noise');
    neighbour.fields[neighbour === next ? 'unshift' : 'push'](...cursor.fields);
  };
  for (let position = from, problems = 0; position < input.length && problems < MOST_PROBLEMS; ) {
    const found = readAt(input, text, position, options);
    if (!found) {
      position++;
      continue;
    }
    closeGap(position, found.item);
    items.push(found.item);
    if (found.item.problem && found.item.problem.code !== 'wrong-key') problems++;
    // A secure frame is padded to the end of its report.
    const unit = options.hid && found.item.kind === 'swipe' ? REPORT_BYTES[options.hid] : 1;
    position += roundUp(Math.max(found.end - position, 1), unit);
    gapStart = position;
  }
  closeGap(input.length, undefined);
  return items;
}
