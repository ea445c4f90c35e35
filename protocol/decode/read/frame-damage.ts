import { ETX, sumOf, xorOf } from '../../bytes.ts';
import {
  byteOfWidth,
  type DecodedSwipe,
  emptySwipe,
  FieldCursor,
  type Found,
  moveFields,
  PROOF,
  type Problem,
} from '../decoded.ts';
import { hasSoundEnvelope, readSecureFrame, secureFrameSize, secureFrameWidth } from './secure-frame.ts';
import { type Source, sourceOf, upTo } from './source.ts';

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
  message: 'The letters are in the wrong case: Caps Lock was on, or a program changed them.',
};

/** Reads a mended copy of the frame at `start`, which has `added` characters more at its front. */
function readCopy(
  source: Source,
  copy: string,
  start: number,
  added: number,
  width: 1 | 2,
  cause: Problem,
  read = readMended,
): FoundSwipe {
  const { item, end, proof } = read(sourceOf(copy, source), 0, width);
  moveFields(item, start - added, start);
  item.problem = withCause(cause, item.problem);
  return { item, start, end: start - added + end, proof };
}

/** A frame whose STX is lost or spoilt is still known by its checks. `start` is at the 2 of 02, or at the length. */
export function readHeadless(source: Source, start: number): FoundSwipe | undefined {
  const { input, text, mend } = source;
  for (const [lost, width] of [
    ['0', 2],
    ['02', 2],
    ['\x02', 1],
  ] as const) {
    if (lost === '0' ? text[start] !== '2' : !mend) continue;
    const frameStart = start - lost.length;
    const size = secureFrameSize(input, frameStart, width);
    if (byteOfWidth(input, frameStart + size - width, width) !== ETX) continue;
    const copy = sourceOf(lost + text.slice(start, frameStart + size), { explain: false, mend });
    if (secureFrameWidth(copy.input, 0) !== width) continue;
    const mended = readMended(copy, 0, width);
    if (mended.proof !== PROOF.checked || mended.item.problem?.code === 'bad-layout') continue;
    const message =
      lost === '0'
        ? 'The frame starts with 2, not 02: its first keystroke was lost.'
        : 'The frame does not start with 02: its first byte or digit was lost.';
    const problem: Problem = { code: 'lost-first-key', message };
    if (mend) return readCopy(source, copy.text, start, lost.length, width, problem);
    const cursor = new FieldCursor(input, start, source.explain);
    cursor.text('frame', 'other', size - 1, 'A typed frame without its first character');
    const item = { ...emptySwipe(mended.item.format), fields: cursor.fields, problem };
    return { item, start, end: cursor.position, proof: PROOF.checked };
  }
  return undefined;
}

/** No stripe holds a small letter, though the mask character may be one. */
function hasSmallLetters({ masked: [first], clear }: DecodedSwipe): boolean {
  const name = first?.startsWith('%') ? first.replaceAll(first.charAt(1), '') : '';
  return /[a-z]/.test(name + clear.join(''));
}

/** Changing the case of eight letters leaves both checks as they were, so a sound frame can need this too. */
function readInOtherCase(source: Source, { start, end }: FoundSwipe): FoundSwipe | undefined {
  const typed = source.text.slice(start, end);
  const copy = [swapCase(typed), typed.toUpperCase()].find((each) => {
    const other = sourceOf(each, { explain: false });
    return each !== typed && hasSoundEnvelope(other.input, 0, 2) && !hasSmallLetters(readSecureFrame(other, 0, 2).item);
  });
  // The copy is read as it stands. Mending it could change its case back, and so on for ever.
  return copy === undefined ? undefined : readCopy(source, copy, start, 0, 2, CAPS_LOCK, readSecureFrame);
}

/** The checks do not depend on where a character stands, so they tell how many spaces are gone, though not from where. */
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
    if (secureFrameWidth(input, at) === width && hasSoundEnvelope(input, at, width)) return at;
  }
  return start + length;
}

/** Reads a frame. With `mend`, it undoes what damage it can, and looks for the true cause of the rest. */
export function readMended(source: Source, start: number, width: 1 | 2): FoundSwipe {
  const found = readSecureFrame(source, start, width);
  const checked = found.proof === PROOF.checked;
  if (!source.mend || (checked && (width === 1 || !hasSmallLetters(found.item)))) return found;
  const code = found.item.problem?.code;
  if (code !== 'cut-frame' && code !== 'bad-length') return (width === 2 && readInOtherCase(source, found)) || found;
  const spaceless = found.proof === PROOF.likely && readWithSpacesLost(source, found, width);
  if (spaceless) return spaceless;
  const end = realEnd(source, found, width);
  const short = end < found.end ? readSecureFrame(upTo(source, end), start, width) : found;
  if (width === 2 && end === start + secureFrameSize(source.input, start, 2) - 1 && source.text[end - 1] === '0')
    short.item.problem = { code: 'cut-frame', message: 'The frame ends in 0, not 03: its last digit was lost.' };
  return short;
}
