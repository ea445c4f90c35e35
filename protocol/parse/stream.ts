import { roundUp } from '../bytes.ts';
import { isHid } from '../interfaces.ts';
import { REPORT_BYTES } from '../wire/hid-reports.ts';
import { clearReportAt, REPORT_HEADER, readClearReport } from './clear-report.ts';
import { readStandard } from './clear-swipe.ts';
import { type Decoded, type Found, PROOF } from './decoded.ts';
import { readCommand, readReply } from './framed-messages.ts';
import { explainGap, junk, warnOfPiece } from './gaps.ts';
import { MAY_BE_ONE_CARD } from './grouping.ts';
import { KeyRing, type Keys } from './key-ring.ts';
import { keystrokeText } from './keystrokes.ts';
import type { ParseOptions } from './options.ts';
import { readPosEnvelope } from './pos-envelope.ts';
import { hasValidEnvelope, secureFrameWidth } from './secure-frame.ts';
import { matchAt, type ScanOptions, type Source, sourceOf } from './source.ts';
import { readFrame, readWithoutFirstKey } from './typed-frame.ts';
import { checkSwipe } from './warnings.ts';

// Reads what a reader sent as a correct POS does: damage is named, and never undone. Logs, pasted text and all guesses
// are left to emulator/decoder/.

export interface Decoding {
  /** What the fields' offsets count in: the bytes without their wrapping, or the text where the input was keystrokes. */
  content: Buffer;
  /** What a host would see typed, where the input was keystrokes. */
  typed: string | null;
  items: Decoded[];
}

/** A function for each kind of swipe, which reads one that starts at a position. */
export interface Readers {
  report(source: Source, start: number): Found | undefined;
  frame(source: Source, start: number, width: 1 | 2): Found;
  /** For a frame that lacks its STX. */
  headless(source: Source, start: number): Found | undefined;
  tracks(source: Source, start: number): Found | undefined;
}

function readReport(source: Source, start: number): Found | undefined {
  const { hid, text } = source;
  const due = hid && start % REPORT_BYTES[hid] === 0 && matchAt(REPORT_HEADER, text, start);
  const name = due ? hid : clearReportAt(source, start);
  return name && readClearReport(source, start, name);
}

const ON_WIRE: Readers = { report: readReport, frame: readFrame, headless: readWithoutFirstKey, tracks: readStandard };

/** Other models have other card types, so any frame with a valid envelope counts. */
function frameWidthAt({ input, text }: Source, start: number): 1 | 2 | undefined {
  const width = text[start] === '\x02' ? 1 : text.startsWith('02', start) ? 2 : undefined;
  return width && (secureFrameWidth(input, start) ?? (hasValidEnvelope(input, start, width) ? width : undefined));
}

/** The swipe, command or reply that starts at a position. */
export function readAt(source: Source, start: number, read: Readers): Found | undefined {
  const report = read.report(source, start);
  // Any three zeros may look like the start of a cut report, so that takes some other sign.
  if (report && (report.proof > PROOF.doubtful || source.hid || start <= 1)) return report;
  const width = frameWidthAt(source, start);
  const secure = width && read.frame(source, start, width);
  if (secure && secure.proof === PROOF.checked) return secure;
  const command = readCommand(source, start);
  if (command && !command.item.problem) return command;
  return (
    read.headless(source, start) ||
    secure ||
    read.tracks(source, start) ||
    command ||
    readReply(source, start, itemsOf) ||
    readPosEnvelope(source, start)
  );
}

/** Checks a swipe, also for the doubt that the one before it left. */
export function checkFound({ item }: Found, previous: Found | undefined): void {
  if (item.kind !== 'swipe') return;
  if (previous?.mayGoOn && !item.warnings.some(({ code }) => code === 'ambiguous')) item.warnings.push(MAY_BE_ONE_CARD);
  checkSwipe(item);
}

/** After this many items that are damaged or a single byte, the input is not a reader's, and the rest of it is junk. */
const MOST_FLAWS = 10_000;
/** Enough of a track to tell it from a preamble or a postamble. */
const PIECE_OF_TRACK = /[%;][ -_]{6}|[ -_]{6}\?|\d{12}/;

function* messagesIn(source: Source, from: number): Generator<Found> {
  const { hid, text } = source;
  for (let start = from, flaws = 0; start < text.length && flaws < MOST_FLAWS; ) {
    const found = readAt(source, start, ON_WIRE);
    // A POS takes a report whole, whatever follows the swipe in it.
    if (hid && found?.item.kind === 'swipe')
      found.end = Math.min(start + roundUp(found.end - start, REPORT_BYTES[hid]), text.length);
    if (found) yield found;
    flaws += Number(found?.proof === PROOF.doubtful);
    start = Math.max(found?.end ?? 0, start + 1);
  }
}

function itemsOf(source: Source, from: number): Decoded[] {
  const items: Decoded[] = [];
  let previous: Found | undefined;
  for (const next of [...messagesIn(source, from), undefined]) {
    const [start, end] = [previous?.end ?? from, next?.start ?? source.text.length];
    const gap = source.text.slice(start, end);
    if (next) checkFound(next, previous);
    if (PIECE_OF_TRACK.test(gap)) for (const side of [previous, next]) if (side) warnOfPiece(side.item, gap.trim());
    if (!explainGap(source, start, end, previous, next)) items.push(junk(source, start, end));
    if (next) items.push(next.item);
    previous = next;
  }
  return items;
}

/** Explains every swipe, command and reply in a run of bytes or typed characters. The rest is junk. */
export function parseStream(input: Buffer | string, options: ScanOptions): Decoded[] {
  return itemsOf(sourceOf(input, options), 0);
}

/** Explains and decrypts bytes just as they came off a wire, also where they are keystrokes. With null for `keys`, nothing is decrypted. */
export function parseWire(bytes: Buffer, options: ParseOptions, keys: Keys | null = new KeyRing(options)): Decoding {
  const typed = keystrokeText(bytes, options);
  const hid = options.interface && isHid(options.interface) ? options.interface : undefined;
  const source = sourceOf(typed ?? bytes, { keys: keys ?? undefined, hid });
  return { content: source.input, typed, items: itemsOf(source, 0) };
}
