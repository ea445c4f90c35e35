import { attempt } from '../../protocol/attempt.ts';
import { latin1 } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { utf16Order } from '../../protocol/text.ts';
import { type Part, PartBuilder } from './check/parts.ts';
import { type Candidate, type Contents, isChecked, isSwipe, type SwipeCandidate } from './find/candidates.ts';
import { readWindow } from './find/search.ts';
import { Window } from './find/window.ts';
import type { DecodeOptions } from './options.ts';
import { offsetOf, rootView } from './unwrap/view.ts';

export const DECODE_LIMIT_BYTES = 16 * 1024 * 1024;
const TOO_LARGE = `The input is over the limit of ${DECODE_LIMIT_BYTES} bytes`;

/** In characters. The margin is longer than any swipe in any wrapping, such as its keyboard reports in a C array. */
const WINDOW = 512 * 1024;
const MARGIN = 64 * 1024;
/** While frames follow one another, no margin is needed, and a small window keeps their results short-lived. */
const SMALL_WINDOW = 48 * 1024;
/** Enough to hold the start of a dump's line. */
const CONTEXT = 160;
/** Enough bytes to tell UTF-16 by. */
const HEAD_BYTES = 16;

/** The text of bytes that are UTF-8, but for a character that may be cut at their end. */
function fromUtf8(bytes: string): string | undefined {
  if (!/[\xc2-\xf4][\x80-\xbf]/.test(bytes) || /[^\0-\xff]/.test(bytes)) return undefined;
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  return attempt(() => decoder.decode(latin1(bytes), { stream: true }));
}

/** Decodes a capture as it arrives, in the memory of one window. */
export class CaptureDecoder {
  readonly #window: Window;
  readonly #parts = new PartBuilder();
  /** The first bytes, until there are enough to tell their encoding. */
  #head: Buffer | undefined = Buffer.alloc(0);
  #utf16: InstanceType<typeof TextDecoder> | undefined;
  #pending = '';
  #windowSize = SMALL_WINDOW;
  #size = 0;
  #atStart = true;

  constructor(options: DecodeOptions, { explain }: { explain: boolean }) {
    this.#window = new Window(options, explain);
  }

  /** Takes the next piece of the capture, and gives the parts that it completes. */
  *push(input: Uint8Array | string): Generator<Part> {
    this.#size += input.length;
    if (this.#size > DECODE_LIMIT_BYTES) throw new SecureMagError('TOO_LARGE', TOO_LARGE, 'Decode it in parts.');
    const text =
      typeof input === 'string' ? input : this.#textOf(Buffer.from(input.buffer, input.byteOffset, input.length));
    for (let start = 0; start < text.length; ) {
      const room = Math.max(this.#windowSize - this.#pending.length, 1);
      this.#pending += text.slice(start, start + room);
      start += room;
      if (this.#pending.length < this.#windowSize) continue;
      yield this.#decode('full');
      this.#windowSize = this.#pending.length < SMALL_WINDOW / 4 ? SMALL_WINDOW : WINDOW;
    }
  }

  /**
   * For a capture that is still being made: gives what is certain so far. A clear swipe has no end mark, so the last
   * one is only given once the input has been `quiet`.
   */
  *flush(quiet: boolean): Generator<Part> {
    if (this.#pending.length > this.#window.from) yield this.#decode(quiet ? 'quiet' : 'open');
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
    const marks = this.#atStart ? (/^\ufeff*/.exec(text)?.[0].length ?? 0) : 0;
    const window = this.#window;
    window.capture = rootView(text.slice(marks));
    const contents = readWindow(window, state === 'last', state === 'full' || state === 'last');
    const cut = state === 'last' ? window.capture.text.length : cutOf(contents, window, state);
    const items = contents.items.filter(({ span }) => span[0] < cut);
    const part = this.#parts.build({ ...contents, items }, window, cut, state === 'last');

    const needsContext = contents.kind === 'text' && items.at(-1)?.view !== window.capture;
    const kept = needsContext || cut === window.from ? Math.max(cut - CONTEXT, 0) : cut;
    const dropped = text.slice(0, marks + kept);
    this.#pending = this.#pending.slice(unicode === undefined ? dropped.length : Buffer.byteLength(dropped));
    window.from = cut - kept;
    this.#atStart &&= cut === 0;
    return part;
  }
}

/** How much of a window that is not the last can be given out: no later input could change what is found there. */
function cutOf({ base, items }: Contents, { capture, from }: Window, state: 'open' | 'quiet' | 'full'): number {
  const isSound = (each: Candidate): each is SwipeCandidate => isSwipe(each) && !each.item.problem;
  const isWhole = ({ item: { format, clear } }: SwipeCandidate): boolean =>
    format !== 'standard' || !clear[0] || clear.slice(1).some(Boolean);
  const lastSwipe = items.findLast(isSound);
  const isCertain = (each: Candidate): boolean => {
    if (isChecked(each) && !(isSwipe(each) && each.item.format === 'bare')) return true;
    return state !== 'full' && isSound(each) && (each !== lastSwipe || (state === 'quiet' && isWhole(each)));
  };
  const certain = items.findLast(isCertain)?.span[1] ?? from;
  const margin = capture.text.length - MARGIN;
  if (state !== 'full' || certain >= margin) return certain;
  const across = items.find(({ span }) => span[1] > margin && span[0] < margin);
  if (across) return across.span[0] > from + MARGIN ? across.span[0] : across.span[1];
  const offset = offsetOf(base, margin);
  return offset < base.text.length ? base.span(offset, offset + 1)[0] : margin;
}
