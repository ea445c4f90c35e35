import { latin1 } from '../bytes.ts';
import { SecureMagError } from '../errors.ts';
import { isHid } from '../interfaces.ts';
import { utf16Order } from '../text.ts';
import { type Decoded, type Found, moveFields } from './decoded.ts';
import { type Candidate, isChecked, sourceOfView, type Window } from './find/candidates.ts';
import { type Contents, WindowReader } from './find/window.ts';
import type { WireOptions } from './keystrokes.ts';
import { type DecryptionOptions, KeyRing } from './read/key-ring.ts';
import type { Source } from './read/source.ts';
import { explainGap, junk } from './stream.ts';
import { offsetOf, rootView } from './unwrap/view.ts';

export const DECODE_LIMIT_BYTES = 16 * 1024 * 1024;

/** In characters. The margin is longer than any swipe in any wrapping, such as its keyboard reports in a C array. */
const WINDOW = 512 * 1024;
const MARGIN = 64 * 1024;
/** While frames follow one another, no margin is needed, and a small window keeps their results short-lived. */
const SMALL_WINDOW = 48 * 1024;
/** Enough to hold the start of a dump's line. */
const CONTEXT = 160;
/** Enough bytes to tell UTF-16 by. */
const HEAD_BYTES = 16;
/** In the text around the items, what can only be a piece of a swipe: a track's start, or more hex than any hash has, unless it is padding. */
const SWIPE_PIECE = /(?<!\d)\d{12,19}(?:\^|=\d)|[%;]B?\d{12}|(?<![\da-f])(?![\da-f]{0,8}(?:0{24}|A{24}))[\da-f]{160}/i;

export function checkCaptureSize(size: number): void {
  if (size > DECODE_LIMIT_BYTES)
    throw new SecureMagError(
      'TOO_LARGE',
      `The input is over the limit of ${DECODE_LIMIT_BYTES} bytes`,
      'Decode it in parts.',
    );
}

/** A stretch of a capture's content, and its items. */
export interface Part {
  /** Bytes, one to a character. Offsets count through the content of all the parts. */
  content: string;
  /** The content, if it came as keystrokes. */
  typed: string | undefined;
  found: { item: Decoded; start: number }[];
}

/** The text of bytes that are UTF-8, but for a character that may be cut at their end. */
function fromUtf8(bytes: string): string | undefined {
  if (!/[\xc2-\xf4][\x80-\xbf]/.test(bytes) || /[^\0-\xff]/.test(bytes)) return undefined;
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(latin1(bytes), { stream: true });
  } catch {
    return undefined;
  }
}

/** Decodes a capture as it arrives, in the memory of one window. */
export class CaptureDecoder {
  readonly #scanning: Window['scanning'];
  readonly #reader: WindowReader;
  /** The first bytes, until there are enough to tell their encoding. */
  #head: Buffer | undefined = Buffer.alloc(0);
  #utf16: InstanceType<typeof TextDecoder> | undefined;
  #pending = '';
  /** How much of the pending text is only context. */
  #from = 0;
  #window = SMALL_WINDOW;
  #size = 0;
  #contentLength = 0;
  #anyFound = false;
  /** How much text was passed over as wrapping. */
  #passed = 0;

  constructor(options: DecryptionOptions & WireOptions, { explain }: { explain: boolean }) {
    const hid = options.interface && isHid(options.interface) ? options.interface : undefined;
    this.#scanning = { keys: new KeyRing(options), hid, explain, mend: true };
    this.#reader = new WindowReader(options);
  }

  /** Takes the next piece of the capture, and gives the parts that it completes. */
  *push(input: Uint8Array | string): Generator<Part> {
    this.#size += input.length;
    checkCaptureSize(this.#size);
    const text =
      typeof input === 'string' ? input : this.#textOf(Buffer.from(input.buffer, input.byteOffset, input.length));
    for (let start = 0; start < text.length; ) {
      const room = Math.max(this.#window - this.#pending.length, 1);
      this.#pending += text.slice(start, start + room);
      start += room;
      if (this.#pending.length < this.#window) continue;
      yield this.#decode('full');
      this.#window = this.#pending.length < SMALL_WINDOW / 4 ? SMALL_WINDOW : WINDOW;
    }
  }

  /**
   * For a capture that is still being made: gives what is certain so far. A clear swipe has no end mark, so the last
   * one is only given once the input has been `quiet`.
   */
  *flush(quiet: boolean): Generator<Part> {
    if (this.#pending.length > this.#from) yield this.#decode(quiet ? 'quiet' : 'open');
  }

  *end(): Generator<Part> {
    if (this.#head) this.#pending += this.#textOf(Buffer.alloc(0), 0);
    yield this.#decode('last');
  }

  /** UTF-8 is told from binary a window at a time, so all but UTF-16 is kept a byte to a character. */
  #textOf(input: Buffer, enough = HEAD_BYTES): string {
    let bytes = input;
    if (this.#head) {
      bytes = this.#head.length > 0 ? Buffer.concat([this.#head, input]) : input;
      this.#head = bytes.length < enough ? Buffer.from(bytes) : undefined;
      if (this.#head) return '';
      const order = utf16Order(bytes.subarray(0, Math.min(bytes.length & ~1, HEAD_BYTES)));
      this.#utf16 = order && new TextDecoder(order);
    }
    return this.#utf16?.decode(bytes, { stream: true }) ?? bytes.toString('latin1');
  }

  #decode(state: 'open' | 'quiet' | 'full' | 'last'): Part {
    const unicode = fromUtf8(this.#pending);
    const text = unicode ?? this.#pending;
    const marks = this.#contentLength === 0 && this.#from === 0 ? (/^\ufeff*/.exec(text)?.[0].length ?? 0) : 0;
    const plain = text.slice(marks);
    const capture = rootView(plain);
    const window: Window = { capture, from: this.#from, scanning: this.#scanning };
    const contents = this.#reader.read(window, state === 'last', state === 'full' || state === 'last');
    const cut = state === 'last' ? plain.length : cutOf(contents, window, state);
    const items = contents.items.filter(({ span }) => span[0] < cut);
    const part = this.#partOf({ ...contents, items }, window, cut, state === 'last');

    const needsContext = contents.kind === 'text' && items.at(-1)?.view !== capture;
    const kept = Math.max(cut - (needsContext || cut === this.#from ? Math.min(CONTEXT, cut) : 0), 0);
    const dropped = text.slice(0, marks + kept);
    this.#pending = this.#pending.slice(unicode === undefined ? dropped.length : Buffer.byteLength(dropped));
    this.#from = cut - kept;
    return part;
  }

  /** Lays the items and the gaps between them end to end, and judges each gap. */
  #partOf({ base, kind, items }: Contents, { capture, from }: Window, cut: number, last: boolean): Part {
    const source = sourceOfView(base, this.#scanning);
    const part: Part = { content: '', typed: undefined, found: [] };
    const placed: { item: Decoded; start: number; distance: number }[] = [];
    const distanceOf = (start: number): number => this.#contentLength + part.content.length - start;
    let previous: Found | undefined;
    let position = base === capture ? from : offsetOf(base, from);
    const passGap = (end: number, next: Found | undefined, kept: boolean): void => {
      const flaw = end > position && flawIn(source, kind, [position, end], previous, next);
      if (flaw) placed.push({ item: flaw, start: position, distance: distanceOf(position) });
      else if (/[^\0\s]/.test(source.text.slice(position, end))) this.#passed += end - position;
      if (flaw || kept) part.content += base.text.slice(position, end);
    };
    for (const { found, view, span, echo } of items) {
      const own = view === base;
      passGap(own ? found.start : offsetOf(base, span[0]), own ? found : undefined, own || previous !== undefined);
      if (!echo) placed.push({ item: found.item, start: found.start, distance: distanceOf(found.start) });
      part.content += view.text.slice(found.start, found.end);
      previous = own ? found : undefined;
      position = Math.max(own ? found.end : offsetOf(base, span[1]), position);
    }
    const end = last ? base.text.length : base === capture ? cut : offsetOf(base, cut);
    passGap(end, undefined, previous !== undefined || items.length === 0);
    this.#anyFound ||= placed.length > 0;
    if (last && !this.#anyFound && this.#passed > 0)
      placed.push({
        item: junk(source, position, end, this.#passed),
        start: position - this.#contentLength,
        distance: this.#contentLength - position,
      });

    for (const { item, start, distance } of placed) {
      moveFields(item, distance);
      part.found.push({ item, start: Math.max(start + distance, 0) });
    }
    if (kind === 'keystrokes' && part.content) part.typed = part.content;
    this.#contentLength += part.content.length;
    return part;
  }
}

/** The junk that a gap is, if it is neither framing nor wrapping. */
function flawIn(
  source: Source,
  kind: Contents['kind'],
  [start, end]: [number, number],
  previous?: Found,
  next?: Found,
): Decoded | undefined {
  const gap = source.text.slice(start, end);
  const isPiece = gap.length >= 13 && SWIPE_PIECE.test(gap);
  if (!isPiece && explainGap(source, start, end, previous, next)) return undefined;
  const isWrapping = kind === 'text' || (kind === 'binary' && !/[^\0\s\x1b -~]/.test(gap));
  if (isWrapping && !isPiece) return undefined;
  const item = junk(source, start, end);
  if (isPiece && isWrapping)
    item.problem = {
      code: 'unrecognised',
      message: 'This text looks like a piece of a swipe whose start or end is missing or changed.',
    };
  return item;
}

/** How much of a window that is not the last can be given out: no later input could change what is found there. */
function cutOf({ base, items }: Contents, { capture, from }: Window, state: 'open' | 'quiet' | 'full'): number {
  const isSwipe = ({ found }: Candidate): boolean => found.item.kind === 'swipe' && !found.item.problem;
  const isWhole = ({ found: { item } }: Candidate): boolean =>
    item.kind === 'swipe' && (item.format !== 'standard' || !item.clear[0] || item.clear.slice(1).some(Boolean));
  const lastSwipe = items.findLast(isSwipe);
  const isCertain = (each: Candidate): boolean => {
    if (isChecked(each) && (each.found.item.kind !== 'swipe' || each.found.item.format !== 'bare')) return true;
    return state !== 'full' && isSwipe(each) && (each !== lastSwipe || (state === 'quiet' && isWhole(each)));
  };
  const certain = items.findLast(isCertain)?.span[1] ?? from;
  const margin = capture.text.length - MARGIN;
  if (state !== 'full' || certain >= margin) return certain;
  const across = items.find(({ span }) => span[1] > margin && span[0] < margin);
  if (across) return across.span[0] > from + MARGIN ? across.span[0] : across.span[1];
  const offset = offsetOf(base, margin);
  return offset < base.text.length ? base.span(offset, offset + 1)[0] : margin;
}
