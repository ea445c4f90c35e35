import { ETX, latin1 } from '../../../protocol/bytes.ts';
import { isJis } from '../../../protocol/card/encoding.ts';
import { type FoundSwipe, moveFields, PROOF, type Problem } from '../../../protocol/parse/decoded.ts';
import { hasValidEnvelope, secureFrameSize, secureFrameWidth } from '../../../protocol/parse/secure-frame.ts';
import { byteOfWidth, type Source, sourceOf, upTo } from '../../../protocol/parse/source.ts';
import { LOST_FIRST_KEY, readFrame } from '../../../protocol/parse/typed-frame.ts';
import { LOST_SHIFT, maskWithShift } from '../unwrap/lost-shift.ts';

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

const LOST_STX: Problem = {
  code: 'lost-first-key',
  message: 'The frame does not start with 02: its first byte or digit was lost.',
};

/** Gives the place and the cause to a frame that was read from a repaired copy, with `added` characters at its front. */
function fromCopy({ item, end, proof }: FoundSwipe, cause: Problem, start: number, added = 0): FoundSwipe {
  moveFields(item, start - added, start);
  item.problem = withCause(cause, item.problem);
  return { item, start, end: start - added + end, proof };
}

/** A frame whose STX is lost or changed is still known by its checks. `start` is at the 2 of 02, or at the length. */
export function readHeadless(source: Source, start: number): FoundSwipe | undefined {
  const { input, text } = source;
  for (const lost of [...(text[start] === '2' ? ['0'] : []), '02', '\x02']) {
    const width = lost === '\x02' ? 1 : 2;
    const end = start - lost.length + secureFrameSize(input, start - lost.length, width);
    if (byteOfWidth(input, end - width, width) !== ETX) continue;
    const copy = sourceOf(lost + text.slice(start, end), source);
    const found = secureFrameWidth(copy.input, 0) === width ? readRepaired(copy, 0, width) : undefined;
    if (found?.proof === PROOF.checked && found.item.problem?.code !== 'bad-layout')
      return fromCopy(found, lost === '0' ? LOST_FIRST_KEY : LOST_STX, start, lost.length);
  }
  return undefined;
}

/** Only JIS II holds small letters, though the mask character may be one. */
function hasSmallLetters({ item: { masked, clear } }: FoundSwipe): boolean {
  const name = masked[0]?.startsWith('%') ? masked[0].replaceAll(masked[0].charAt(1), '') : '';
  return /[a-z]/.test(name + clear.filter((track) => !isJis(track ?? '')).join(''));
}

/** Reads each repaired copy of a typed frame that passes the frame's checks, and so may be what the reader typed. */
function readCopies(copies: string[], cause: Problem, source: Source, { start, end }: FoundSwipe): FoundSwipe[] {
  return copies
    .filter((copy) => copy !== source.text.slice(start, end) && hasValidEnvelope(latin1(copy), 0, 2))
    .map((copy) => fromCopy(readFrame(sourceOf(copy, source), 0, 2), cause, start));
}

/** How many digits the usual masks leave at the start and the end of the card number. */
const USUAL_MASKS = [
  [4, 4],
  [6, 4],
  [0, 4],
  [0, 0],
] as const;

/** Without Shift the mask is typed as 8, so this gives a copy of the typed frame for each of the usual masks. */
function copiesWithShift(typed: string, { item }: FoundSwipe): string[] {
  const tracks = item.masked.filter((track) => track !== null);
  const from = typed.indexOf(tracks.join(''));
  const [head, tail] = [typed.slice(0, from), typed.slice(from + tracks.join('').length)];
  return USUAL_MASKS.flatMap(([first, last]) => {
    const readable = tracks.map((track) => maskWithShift(track, first, last)).join('');
    return [head.toUpperCase() + readable + tail.toUpperCase(), head + readable + tail];
  });
}

/** Finds how many spaces a frame lost, by adding spaces until it passes its checks. Those cannot tell where they stood. */
function readWithSpacesLost(source: Source, start: number, width: 1 | 2): FoundSwipe | undefined {
  const { input, text } = source;
  const size = secureFrameSize(input, start, width);
  const from = start + 3 * width;
  for (let lost = 1; lost <= Math.min(MOST_SPACES, size - 11 * width); lost++) {
    const end = start + size - lost;
    if (byteOfWidth(input, end - width, width) !== ETX) continue;
    if (!hasValidEnvelope(latin1(text.slice(start, from) + ' '.repeat(lost) + text.slice(from, end)), 0, width))
      continue;
    const { item } = readFrame(upTo(source, end), start, width);
    const count = lost === 1 ? '1 space is' : `${lost} spaces are`;
    const message = `${count} missing from the frame's tracks: a web page, a shell or a trim collapsed them. Copy it from a plain text file.`;
    Object.assign(item, { masked: [null, null, null], problem: { code: 'collapsed-spaces', message } });
    return { item, start, end, proof: PROOF.checked };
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
  const spaceless = found.proof === PROOF.likely && readWithSpacesLost(source, start, width);
  if (spaceless) return spaceless;
  const end = realEnd(source, found, width);
  const short = end < found.end ? readFrame(upTo(source, end), start, width) : found;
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
  // Changing the case of eight letters changes neither check, so a frame that passes them may still need repair.
  if (width === 1 || (found.proof === PROOF.checked && !hasSmallLetters(found))) return found;
  const typed = source.text.slice(start, found.end);
  const inOtherCase = readCopies([swapCase(typed), typed.toUpperCase()], CAPS_LOCK, source, found);
  const withShift = readCopies(copiesWithShift(typed, found), LOST_SHIFT, source, found);
  return inOtherCase.find((each) => !hasSmallLetters(each)) ?? withShift[0] ?? found;
}
