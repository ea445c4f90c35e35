import { ETX, latin1, sumOf, xorOf } from '../../../protocol/bytes.ts';
import { isJis } from '../../../protocol/card/encoding.ts';
import {
  byteOfWidth,
  type DecodedSwipe,
  type Found,
  moveFields,
  PROOF,
  type Problem,
} from '../../../protocol/parse/decoded.ts';
import {
  hasValidEnvelope,
  readSecureFrame,
  secureFrameSize,
  secureFrameWidth,
} from '../../../protocol/parse/secure-frame.ts';
import { type Source, sourceOf, upTo } from '../../../protocol/parse/source.ts';
import { LOST_FIRST_KEY, readFrame } from '../../../protocol/parse/typed-frame.ts';
import { LOST_SHIFT, maskWithShift } from '../unwrap/lost-shift.ts';

type FoundSwipe = Found<DecodedSwipe>;

const SPACE = 0x20;
/** A track has no more spaces than characters. */
const MOST_SPACES = 200;

export function swapCase(text: string): string {
  return text.replace(/[a-z]+|[A-Z]+/g, (run) => (run < 'a' ? run.toLowerCase() : run.toUpperCase()));
}

/** Names damage that was undone, ahead of whatever else is wrong with the swipe. */
export function withCause(cause: Problem, other: Problem | null): Problem {
  return other ? { code: cause.code, message: `${cause.message} ${other.message}` } : cause;
}

export const CAPS_LOCK: Problem = {
  code: 'caps-lock',
  message: 'The letters are in the wrong case: Caps Lock was on, Shift was lost, or a program changed them.',
};

/** Reads a repaired copy of the frame at `start`, which has `added` characters more at its front. */
function readCopy(
  source: Source,
  copy: string,
  start: number,
  added: number,
  width: 1 | 2,
  cause: Problem,
  read = readRepaired,
): FoundSwipe {
  const { item, end, proof } = read(sourceOf(copy, source), 0, width);
  moveFields(item, start - added, start);
  item.problem = withCause(cause, item.problem);
  return { item, start, end: start - added + end, proof };
}

/** What a frame can lose at its start, and the width of its bytes. */
const LOST_STARTS = [
  ['0', 2],
  ['02', 2],
  ['\x02', 1],
] as const;

/** The frame at `start` with its lost start put back, if it then passes its checks. */
function withStart({ input, text }: Source, start: number, lost: string, width: 1 | 2): string | undefined {
  const frameStart = start - lost.length;
  const size = secureFrameSize(input, frameStart, width);
  if (byteOfWidth(input, frameStart + size - width, width) !== ETX) return undefined;
  const copy = sourceOf(lost + text.slice(start, frameStart + size), { explain: false });
  const found = secureFrameWidth(copy.input, 0) === width ? readRepaired(copy, 0, width) : undefined;
  return found?.proof === PROOF.checked && found.item.problem?.code !== 'bad-layout' ? copy.text : undefined;
}

const LOST_STX: Problem = {
  code: 'lost-first-key',
  message: 'The frame does not start with 02: its first byte or digit was lost.',
};

/** A frame whose STX is lost or changed is still known by its checks. `start` is at the 2 of 02, or at the length. */
export function readHeadless(source: Source, start: number): FoundSwipe | undefined {
  for (const [lost, width] of LOST_STARTS) {
    const copy = (lost !== '0' || source.text[start] === '2') && withStart(source, start, lost, width);
    if (copy) return readCopy(source, copy, start, lost.length, width, lost === '0' ? LOST_FIRST_KEY : LOST_STX);
  }
  return undefined;
}

/** Only JIS II holds small letters, though the mask character may be one. */
function hasSmallLetters({ masked: [first], clear }: DecodedSwipe): boolean {
  const name = first?.startsWith('%') ? first.replaceAll(first.charAt(1), '') : '';
  return /[a-z]/.test(name + clear.filter((track) => !isJis(track ?? '')).join(''));
}

/** Undoes Caps Lock. A frame that passes its checks may need this too, since changing eight letters changes neither. */
function readInOtherCase(source: Source, { start, end }: FoundSwipe): FoundSwipe | undefined {
  const typed = source.text.slice(start, end);
  const copy = [swapCase(typed), typed.toUpperCase()].find((each) => {
    const other = sourceOf(each, { explain: false });
    return each !== typed && hasValidEnvelope(other.input, 0, 2) && !hasSmallLetters(readSecureFrame(other, 0, 2).item);
  });
  // The copy is read as it stands. Repairing it could change its case back, and so on for ever.
  return copy === undefined ? undefined : readCopy(source, copy, start, 0, 2, CAPS_LOCK, readSecureFrame);
}

/** How many digits the usual masks leave at the start and the end of the card number. */
const USUAL_MASKS = [
  [4, 4],
  [6, 4],
  [0, 4],
  [0, 0],
] as const;

/** Without Shift the mask is typed as 8. The checks tell which of the usual masks it was. */
function readWithShift(source: Source, { item, start, end }: FoundSwipe): FoundSwipe | undefined {
  const typed = source.text.slice(start, end);
  const tracks = item.masked.filter((track) => track !== null);
  const from = typed.indexOf(tracks.join(''));
  const [head, tail] = [typed.slice(0, from), typed.slice(from + tracks.join('').length)];
  const copy = USUAL_MASKS.flatMap(([first, last]) => {
    const readable = tracks.map((track) => maskWithShift(track, first, last)).join('');
    return [head.toUpperCase() + readable + tail.toUpperCase(), head + readable + tail];
  }).find((each) => each !== typed && hasValidEnvelope(latin1(each), 0, 2));
  return copy === undefined ? undefined : readCopy(source, copy, start, 0, 2, LOST_SHIFT, readSecureFrame);
}

/** Finds how many spaces a frame lost, by adding spaces to its LRC and checksum. Those cannot tell where they stood. */
function readWithSpacesLost(source: Source, { start }: FoundSwipe, width: 1 | 2): FoundSwipe | undefined {
  const { input } = source;
  const size = secureFrameSize(input, start, width);
  const from = start + 3 * width;
  for (let lost = 1; lost <= Math.min(MOST_SPACES, size - 11 * width); lost++) {
    const end = start + size - lost;
    const dataEnd = end - 3 * width;
    if (byteOfWidth(input, end - width, width) !== ETX) continue;
    if (byteOfWidth(input, dataEnd, width) !== (xorOf(input, from, dataEnd) ^ (lost % 2 ? SPACE : 0))) continue;
    if (byteOfWidth(input, dataEnd + width, width) !== ((sumOf(input, from, dataEnd) + lost * SPACE) & 0xff)) continue;
    const found = readSecureFrame(upTo(source, end), start, width);
    const count = lost === 1 ? '1 space is' : `${lost} spaces are`;
    const message = `${count} missing from the frame's tracks: a web page, a shell or a trim collapsed them. Copy it from a plain text file.`;
    found.item.masked = [null, null, null];
    found.item.problem = { code: 'collapsed-spaces', message };
    return { ...found, proof: PROOF.checked };
  }
  return undefined;
}

/** Where a frame that is shorter than its length field says really ends: at the next frame, or where its typing does. */
function realEnd(source: Source, { item, start, end }: FoundSwipe, width: 1 | 2): number {
  const { input, text } = source;
  const claimed = text.slice(start, end);
  let length = claimed.length;
  if (width === 2) {
    const readable = 10 + item.masked.join('').length;
    const digits = /^[^\r\n]*?(?:[\da-f]{16,}|(?=[\r\n]))/i.exec(claimed.slice(readable))?.[0];
    const lineEnd = claimed.search(/[\r\n]|$/);
    length = Math.min(lineEnd, digits === undefined ? length : readable + digits.length);
  }
  const mark = width === 1 ? '\x02' : '02';
  for (let at = text.indexOf(mark, start + 1); at >= 0 && at < start + length; at = text.indexOf(mark, at + 1)) {
    if (secureFrameWidth(input, at) === width && hasValidEnvelope(input, at, width)) return at;
  }
  return start + length;
}

/** Where a frame lost or gained a byte, every field after that place is read from the wrong bytes. */
function dropShifted({ item, end }: FoundSwipe, { text }: Source): void {
  const isTrack = (track: string): boolean =>
    /^(?:[%;][ ->@-~]*\?[ -~]?|\x7f[ -~]+\x7f.?)$/.test(track) ||
    (/^[%;][ ->@-~]*$/.test(track) && text.endsWith(track, end));
  const first = item.masked.findIndex((track) => track !== null && !isTrack(track));
  if (first >= 0) item.masked.fill(null, first);
  if (item.problem?.code === 'bad-length') Object.assign(item, { ksn: null, serial: null });
}

/** Looks for the true cause of a frame that is shorter than its length field says. */
function readShort(source: Source, found: FoundSwipe, width: 1 | 2): FoundSwipe {
  const { start } = found;
  const spaceless = found.proof === PROOF.likely && readWithSpacesLost(source, found, width);
  if (spaceless) return spaceless;
  const end = realEnd(source, found, width);
  const short = end < found.end ? readSecureFrame(upTo(source, end), start, width) : found;
  if (width === 2 && end === start + secureFrameSize(source.input, start, 2) - 1 && source.text[end - 1] === '0')
    short.item.problem = { code: 'cut-frame', message: 'The frame ends in 0, not 03: its last digit was lost.' };
  dropShifted(short, source);
  return short;
}

/** Reads a frame. It undoes what damage it can, and looks for the true cause of the rest. */
export function readRepaired(source: Source, start: number, width: 1 | 2): FoundSwipe {
  const found = readFrame(source, start, width);
  const code = found.item.problem?.code;
  if (code === 'cut-frame' || code === 'bad-length') return readShort(source, found, width);
  if (width === 1 || (found.proof === PROOF.checked && !hasSmallLetters(found.item))) return found;
  return readInOtherCase(source, found) ?? readWithShift(source, found) ?? found;
}
