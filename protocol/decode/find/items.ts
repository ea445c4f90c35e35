import { roundUp } from '../../bytes.ts';
import { REPORT_BYTES } from '../../wire/hid-reports.ts';
import { explainGap, junk } from '../check/gaps.ts';
import { warnOfLeftovers } from '../check/pieces.ts';
import { checkSwipe } from '../check/warnings.ts';
import { type Decoded, type Found, PROOF } from '../decoded.ts';
import { clearReportAt, REPORT_HEADER, readClearReport } from '../read/clear-report.ts';
import { readStandard } from '../read/clear-swipe.ts';
import { readHeadless, readRepaired } from '../read/frame-damage.ts';
import { readCommand, readReply } from '../read/framed-messages.ts';
import { POS_START, readPosEnvelope } from '../read/pos-envelope.ts';
import { hasValidEnvelope, secureFrameWidth } from '../read/secure-frame.ts';
import { matchAt, type Source } from '../read/source.ts';
import { FIRST_TRACKS } from '../read/tracks.ts';

/** Input with this many damaged messages is not a reader's, and only valid swipes are looked for in the rest of it. */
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
  ...FIRST_TRACKS.map(({ source }) => source),
  POS_START.source,
];

/** Where something could start. A pattern passes over the rest many times faster than a loop would. */
const STARTS = {
  everything: anyOf('[\\x02\\x06\\x15-\\x18\\xfd]', ...SWIPES),
  /** Among other data, a lone status byte means nothing. */
  framed: anyOf('\\x06?\\x02[8-S][\\s\\S]{0,128}?\\x03|\\x06\\x02|[\\x15\\xfd]\\x02FF', ...SWIPES),
  valid: anyOf(
    `${BINARY_FRAME}[\\0-\\x04\\x80-\\x85\\xc0][\\x03-\\x7f]`,
    TYPED_FRAME,
    '%B\\d{12,19}\\^[ -$&->@-_]{6,64}\\?',
    ';\\d{12,19}=\\d{0,24}\\?',
  ),
};
const STARTS_VALID = new RegExp(STARTS.valid);
export type Sought = keyof typeof STARTS;

/** Other models have other card types, so any frame with a valid envelope counts. */
function frameWidthAt({ input, text }: Source, start: number): 1 | 2 | undefined {
  const width = text[start] === '\x02' ? 1 : text.startsWith('02', start) ? 2 : undefined;
  return width && (secureFrameWidth(input, start) ?? (hasValidEnvelope(input, start, width) ? width : undefined));
}

function readAt(source: Source, start: number): Found | undefined {
  const name = clearReportAt(source, start);
  const report = name && readClearReport(source, start, name);
  // Any three zeros may look like the start of a cut report, so that takes some other sign.
  if (report && (report.proof > PROOF.doubtful || source.hid || start <= 1)) return report;
  const width = frameWidthAt(source, start);
  const secure = width && readRepaired(source, start, width);
  if (secure && secure.proof === PROOF.checked) return secure;
  const command = readCommand(source, start);
  if (command && !command.item.problem) return command;
  return (
    (matchAt(STARTS_HEADLESS, source.text, start) && readHeadless(source, start)) ||
    secure ||
    readStandard(source, start) ||
    command ||
    readReply(source, start, itemsOf) ||
    readPosEnvelope(source, start)
  );
}

function readValidAt(source: Source, start: number): Found | undefined {
  const width = source.text[start] === '\x02' ? 1 : source.text[start] === '0' ? 2 : undefined;
  if (!width) return readStandard(source, start);
  return hasValidEnvelope(source.input, start, width) ? readRepaired(source, start, width) : undefined;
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

/** Checks a swipe, also for the doubt that the one before it left. */
function check({ item }: Found, previous: Found | undefined): void {
  if (item.kind !== 'swipe') return;
  if (previous?.doubt && !item.warnings.some(({ code }) => code === 'ambiguous')) item.warnings.push(previous.doubt);
  checkSwipe(item);
}

/** Where the search goes on after an item. */
function positionAfter(source: Source, found: Found, validOnly: boolean): number {
  const { hid, repair, text } = source;
  // A POS takes a report whole, whatever follows the swipe in it.
  if (hid && !repair && found.item.kind === 'swipe')
    found.end = Math.min(found.start + roundUp(found.end - found.start, REPORT_BYTES[hid]), text.length);
  // What chance made up must not hide a swipe that starts within it.
  const end = found.proof === PROOF.doubtful && repair && !validOnly ? validStartIn(source, found) : found.end;
  return Math.max(end, found.start + 1);
}

function nextStart(starts: RegExp, text: string, position: number): number | undefined {
  starts.lastIndex = position;
  return starts.exec(text)?.index;
}

/** Finds, reads and checks the swipes, commands and replies in a source, and passes over what lies between them. */
export function findItems(source: Source, sought: Sought, from = 0): Findings {
  const found: Found[] = [];
  let suspects = 0;
  for (let position = from; ; ) {
    const validOnly = sought === 'valid' || suspects >= MOST_PROBLEMS;
    const start = nextStart(STARTS[validOnly ? 'valid' : sought], source.text, position);
    if (start === undefined) return { found, suspects };
    const next = (validOnly ? readValidAt : readAt)(source, start);
    if (next) {
      position = positionAfter(source, next, validOnly);
      check(next, found.at(-1));
      suspects += Number(isSuspect(next, found.at(-1)));
      found.push(next);
    } else {
      position = start + 1;
      suspects += 1 / MISSES_PER_SUSPECT;
    }
  }
}

function validStartIn(source: Source, { start, end }: Found): number {
  if (end - start < 2) return end;
  const within = source.text.slice(start + 1, end + 100);
  for (const { index } of within.matchAll(STARTS_VALID)) {
    if (start + 1 + index < end && readValidAt({ ...source, keys: undefined }, start + 1 + index))
      return start + 1 + index;
  }
  return end;
}

/** The items of a source as it came off a wire, with junk for whatever is neither an item nor its framing. */
export function itemsOf(source: Source, from: number): Decoded[] {
  const items: Decoded[] = [];
  let previous: Found | undefined;
  for (const next of [...findItems(source, 'everything', from).found, undefined]) {
    const [start, end] = [previous?.end ?? from, next?.start ?? source.text.length];
    const gap = source.text.slice(start, end);
    if (previous) warnOfLeftovers(previous.item, '', gap);
    if (!explainGap(source, start, end, previous, next)) items.push(junk(source, start, end));
    if (next) {
      warnOfLeftovers(next.item, gap, '');
      items.push(next.item);
    }
    previous = next;
  }
  return items;
}
