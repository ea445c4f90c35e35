import { ACK, byteAt, ETX, roundUp, STX } from '../bytes.ts';
import { COMMAND, hasGoodLrc } from '../commands/frames.ts';
import { endsFrame } from '../commands/grammar.ts';
import { LONGEST_FRAME } from '../commands/parser.ts';
import { STATUS_WORDS } from '../host/commands.ts';
import { plural } from '../text.ts';
import { REPORT_BYTES } from '../wire/hid-reports.ts';
import { cardOf } from './check/card.ts';
import { type Decoded, type DecodedMessage, FieldCursor, type Found, PROOF } from './decoded.ts';
import { explainCommand, explainReply } from './messages.ts';
import { clearReportAt, REPORT_HEADER, readClearReport } from './read/clear-report.ts';
import { HEADLESS_TRACK, POS_START, readPosEnvelope, readStandard, TRACK } from './read/clear-swipe.ts';
import { readHeadless, readMended } from './read/frame-damage.ts';
import { hasSoundEnvelope, secureFrameWidth } from './read/secure-frame.ts';
import { matchAt, type ScanOptions, type Source, sourceOf, upTo } from './read/source.ts';

const COMMAND_CODES: number[] = Object.values(COMMAND);
/** A preamble, a postamble and a prefix, at their longest, and a line break. */
const LONGEST_FRAMING = 38;
/** Input with this many damaged messages is not a reader's, and only sound swipes are looked for in the rest of it. */
export const MOST_PROBLEMS = 1000;

/** Text has a false start now and then. Garbage can be made of nothing else. */
const MISSES_PER_SUSPECT = 32;

const HEX = '[\\dA-Fa-f]';
const anyOf = (...patterns: string[]): RegExp => new RegExp(patterns.join('|'), 'g');
const BINARY_FRAME = '\\x02(?!\\0\\0)[\\s\\S][\\0-\\x02]';
const TYPED_FRAME = `02${HEX}{2}0[0-5][08Cc]${HEX}{9}`;
/** From the length on. Some track was sampled, so the status is not below 07. */
const HEADLESS_FRAME = `[\\s\\S][\\0-\\x02][\\0\\x01\\x03\\x04\\x80\\x81\\x83\\x84][\\x07-\\x3f]|2?${HEX}{2}0[0-5][08][0134](?!00)[0-3]${HEX}{7}`;
const STARTS_HEADLESS = new RegExp(HEADLESS_FRAME, 'y');
const SWIPES = [
  BINARY_FRAME,
  TYPED_FRAME,
  HEADLESS_FRAME,
  REPORT_HEADER.source,
  TRACK.source,
  HEADLESS_TRACK.source,
  POS_START.source,
];

/** Where something could start. A pattern passes over the rest many times faster than a loop would. */
const STARTS = {
  everything: anyOf('[\\x02\\x06\\x15-\\x18\\xfd]', ...SWIPES),
  /** Among other data, a lone status byte means nothing. */
  framed: anyOf('\\x06?\\x02[8-S][\\s\\S]{0,128}?\\x03|\\x06\\x02', ...SWIPES),
  sound: anyOf(
    `${BINARY_FRAME}[\\0-\\x04\\x80-\\x85\\xc0][\\x03-\\x7f]`,
    TYPED_FRAME,
    '%B\\d{12,19}\\^[ -$&->@-_]{6,64}\\?',
    ';\\d{12,19}=\\d{0,24}\\?',
  ),
};
const STARTS_SOUND = new RegExp(STARTS.sound);
export type Sought = keyof typeof STARTS;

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

function readCommand(input: Buffer, start: number): Found | undefined {
  if (input[start] !== STX || !COMMAND_CODES.includes(byteAt(input, start + 1))) return undefined;
  const end = frameEnd(input, start, endsFrame);
  return end === undefined ? undefined : foundMessage(explainCommand(input.subarray(0, end), start), start, end);
}

function readReply(source: Source, start: number): Found | undefined {
  const { input } = source;
  if (!(byteAt(input, start) in STATUS_WORDS)) return undefined;
  const framed = input[start] === ACK && input[start + 1] === STX;
  // With no command to go by, a lone ACK is told from a reply with data by what follows it.
  const bufferedEnd = start + 6 + 256 * byteAt(input, start + 2) + byteAt(input, start + 3);
  const buffered = framed && input[bufferedEnd - 2] === ETX && hasGoodLrc(input.subarray(start + 1, bufferedEnd));
  let end = buffered ? bufferedEnd : start + 1;
  if (
    framed &&
    !buffered &&
    !hasSoundEnvelope(input, start + 1, 1) &&
    readCommand(input, start + 1)?.item.problem !== null
  ) {
    end =
      frameEnd(input, start + 1, hasGoodLrc) ??
      frameEnd(input, start + 1, () => true) ??
      Math.min(start + LONGEST_FRAME, input.length);
  }
  const reply = explainReply(input.subarray(0, end), start);
  // A buffered swipe is far shorter than a command may be, and that also bounds replies within replies.
  const holdsSwipe = buffered && end - start <= 2 * LONGEST_FRAME && input[start + 4] !== ACK;
  const inner = holdsSwipe && itemsOf(upTo(source, end - 2), start + 4).find(({ kind }) => kind === 'swipe');
  if (!inner) return foundMessage(reply, start, end);
  const fields = reply.fields.flatMap((field) => (field.name === 'swipe' ? inner.fields : [field]));
  return { item: { ...inner, fields }, start, end, proof: inner.problem ? PROOF.likely : PROOF.checked };
}

/** Other models have other card types, so any frame with a sound envelope counts. */
function frameWidthAt({ input, text }: Source, start: number): 1 | 2 | undefined {
  const width = text[start] === '\x02' ? 1 : text.startsWith('02', start) ? 2 : undefined;
  return width && (secureFrameWidth(input, start) ?? (hasSoundEnvelope(input, start, width) ? width : undefined));
}

function readAt(source: Source, start: number): Found | undefined {
  const name = clearReportAt(source, start);
  const report = name && readClearReport(source, start, name);
  // Any three zeros may look like the start of a cut report, so that takes some other sign.
  if (report && (report.proof > PROOF.doubtful || source.hid || start <= 1)) return report;
  const width = frameWidthAt(source, start);
  const secure = width && readMended(source, start, width);
  if (secure && secure.proof === PROOF.checked) return secure;
  const command = readCommand(source.input, start);
  if (command && !command.item.problem) return command;
  return (
    (matchAt(STARTS_HEADLESS, source.text, start) && readHeadless(source, start)) ||
    secure ||
    readStandard(source, start) ||
    command ||
    readReply(source, start) ||
    readPosEnvelope(source, start)
  );
}

function readSoundAt(source: Source, start: number): Found | undefined {
  const width = source.text[start] === '\x02' ? 1 : source.text[start] === '0' ? 2 : undefined;
  if (!width) return readStandard(source, start);
  return hasSoundEnvelope(source.input, start, width) ? readMended(source, start, width) : undefined;
}

/** Whether an item counts towards `MOST_PROBLEMS`. A reader neither sends one status many times nor an empty track. */
function isSuspect({ item, start, end, proof }: Found, previous: Found | undefined): boolean {
  if (proof === PROOF.checked) return false;
  if (item.problem) return true;
  const follows = previous?.end === start && previous.item.kind !== item.kind;
  return proof === PROOF.doubtful && end - start <= (item.kind === 'swipe' ? 6 : 1) && !follows;
}

export interface Findings<Item = Found> {
  found: Item[];
  /** How many of them count towards `MOST_PROBLEMS`. */
  suspects: number;
}

/** Finds the swipes, commands and replies in a source, and passes over what lies between them. */
export function findItems(source: Source, sought: Sought, from = 0): Findings {
  const found: Found[] = [];
  let suspects = 0;
  for (let position = from; position < source.text.length; ) {
    const soundOnly = sought === 'sound' || suspects >= MOST_PROBLEMS;
    const starts = STARTS[soundOnly ? 'sound' : sought];
    starts.lastIndex = position;
    const start = starts.exec(source.text)?.index;
    if (start === undefined) break;
    const next = soundOnly ? readSoundAt(source, start) : readAt(source, start);
    position = Math.max(next?.end ?? 0, start + 1);
    if (!next) {
      suspects += 1 / MISSES_PER_SUSPECT;
      continue;
    }
    // A host takes a report whole, whatever follows the swipe in it.
    if (source.hid && !source.mend && next.item.kind === 'swipe') {
      position = Math.min(start + roundUp(position - start, REPORT_BYTES[source.hid]), source.text.length);
      next.end = position;
    }
    if (isSuspect(next, found.at(-1))) suspects++;
    if (next.item.kind === 'swipe') next.item.card = cardOf(next.item);
    found.push(next);
    // What chance made up must not hide a swipe that starts within it.
    if (next.proof === PROOF.doubtful && source.mend && !soundOnly)
      position = Math.min(position, soundStartIn(source, next));
  }
  return { found, suspects };
}

function soundStartIn(source: Source, { start, end }: Found): number {
  if (end - start < 2) return end;
  const within = source.text.slice(start + 1, end + 100);
  for (const { index } of within.matchAll(STARTS_SOUND)) {
    if (start + 1 + index < end && readSoundAt({ ...source, keys: undefined }, start + 1 + index))
      return start + 1 + index;
  }
  return end;
}

export function junk({ input, explain }: Source, start: number, end: number, length = end - start): DecodedMessage {
  const cursor = new FieldCursor(input, start, explain);
  const summary = `${plural(length, 'byte')} that no SecureMag format explains`;
  cursor.text('unknown', 'other', end - start, summary);
  const message = `There ${length === 1 ? 'is' : 'are'} ${summary}.`;
  return { kind: 'junk', summary, fields: cursor.fields, problem: { code: 'unrecognised', message } };
}

/** Only text output has preambles and postambles, and any bytes can be one. */
function isTextSwipe({ item, start }: Found, { text }: Source): boolean {
  if (item.kind !== 'swipe' || item.format === 'pos' || item.format === 'hid') return false;
  return item.format === 'standard' || /^[\da-f]{6}/i.test(text.slice(start, start + 6));
}

/** Explains what lies between two items as padding, a preamble or a postamble. False where it can be none of them. */
export function explainGap(source: Source, start: number, end: number, previous?: Found, next?: Found): boolean {
  if (!/[^\0\s]/.test(source.text.slice(start, end))) return true;
  const neighbour = [next, previous].find((found) => found && isTextSwipe(found, source));
  if (!neighbour || end - start > LONGEST_FRAMING) return false;
  const cursor = new FieldCursor(source.input, start, source.explain);
  cursor.text(neighbour === next ? 'preamble' : 'postamble', 'other', end - start, 'Added by the settings, or noise');
  neighbour.item.fields[neighbour === next ? 'unshift' : 'push'](...cursor.fields);
  return true;
}

function itemsOf(source: Source, from: number): Decoded[] {
  const items: Decoded[] = [];
  let previous: Found | undefined;
  for (const next of [...findItems(source, 'everything', from).found, undefined]) {
    const [start, end] = [previous?.end ?? from, next?.start ?? source.text.length];
    if (!explainGap(source, start, end, previous, next)) items.push(junk(source, start, end));
    if (next) items.push(next.item);
    previous = next;
  }
  return items;
}

/** Finds and explains every swipe, command and reply in a run of bytes or typed characters. The rest is junk. */
export function scanStream(input: Buffer, options: ScanOptions): Decoded[] {
  return itemsOf(sourceOf(input, options), 0);
}
