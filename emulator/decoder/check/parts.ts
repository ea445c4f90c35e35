import { type Decoded, type Found, moveFields, PROOF } from '../../../protocol/parse/decoded.ts';
import { explainGap, isBlank, junk } from '../../../protocol/parse/gaps.ts';
import { type Source, sourceOf } from '../../../protocol/parse/source.ts';
import { plural, quote } from '../../../protocol/text.ts';
import { type Candidate, type Contents, isEncoded } from '../find/candidates.ts';
import type { Window } from '../find/window.ts';
import { offsetOf, type Span, type View } from '../unwrap/view.ts';
import { cutIn } from './log-cuts.ts';
import type { Neighbours } from './neighbours.ts';
import { NEAR, pieceIn, pieceProblem } from './pieces.ts';

/** A stretch of a capture's content, and its items. */
export interface Part {
  /** Bytes, one to a character. Offsets count through the content of all the parts. */
  content: string;
  /** The content, if it came as keystrokes. */
  typed: string | undefined;
  capture: View;
  /** `candidate` is where a message was read. Junk has none. */
  found: { item: Decoded; start: number; candidate?: Candidate | undefined }[];
}

/** From many digits on, or from the start of a frame as a list, an escape or hex spells it. */
const SPELLED_BYTES = /(?:(?:[\dA-F]\W{0,2}){16}|[[{] ?2, |\\(?:x0|0{0,2})2\\|\b02[\dA-F]{2}0[0-2][08]).*/is;

const lettersOf = (text: string): string => text.replace(/[^\dA-Za-z]/g, '');

/** The column of text beside a dump repeats bytes that were read. */
function isRepeated(piece: string, sides: Neighbours, base: View): boolean {
  const encoded = sides.filter((side) => side !== undefined).filter((side) => side.view !== base && isEncoded(side));
  return encoded.some(({ view, start, end }) => lettersOf(view.text.slice(start, end)).includes(lettersOf(piece)));
}

/** The junk that a gap is, if it is neither framing nor a log's own text. */
function junkIn({ base, kind }: Contents, source: Source, [start, end]: Span, sides: Neighbours): Decoded | undefined {
  const text = base.text.slice(start, end);
  const isText = kind === 'text' || (kind === 'binary' && !/[^\0\s\x1b -~]/.test(text));
  const isKnown = (piece: string): boolean => isRepeated(piece, sides, base);
  const piece = (isText || text.length <= NEAR) && pieceIn(source.text.slice(start, end), isKnown);
  if (piece) return { ...junk(source, start, end), ...(isText && { problem: cutIn(text) ?? pieceProblem(piece) }) };
  const [previous, next] = sides.map((side) => (side?.view === base ? side : undefined));
  return explainGap(source, start, end, previous, next) || isText ? undefined : junk(source, start, end);
}

/** Masked tracks, tracks that belong to a frame, and a few bytes that may start one, do not show a swipe's format. */
function withShownFormat({ item, proof }: Found): Decoded {
  if (item.kind !== 'swipe' || !item.problem) return item;
  const isOfFrame = item.masked.some(Boolean) || item.problem.code.startsWith('cut-');
  if (item.format === 'standard' ? isOfFrame : proof === PROOF.doubtful) item.format = 'unknown';
  return item;
}

/** Accounts for every byte of a capture: each is in an item, in junk, or in text that is passed over. */
export class PartBuilder {
  #contentLength = 0;
  #anyFound = false;
  /** How much text was passed over. */
  #passed = 0;

  /** Lays a window's items and the gaps between them end to end, up to `cut`. */
  build(contents: Contents, { capture, from, scanning, options }: Window, cut: number, last: boolean): Part {
    const { base, kind, items } = contents;
    const source = sourceOf(base.text, scanning);
    const part: Part = { content: '', typed: undefined, capture, found: [] };
    const offset = this.#contentLength;
    /** Adds an item whose text is about to be added to the content, and moves its fields there. */
    const add = (item: Decoded, start: number, candidate?: Candidate): void => {
      moveFields(item, offset + part.content.length - start);
      part.found.push({ item, start: offset + part.content.length, candidate });
    };
    const addGap = ([start, end]: Span, sides: Neighbours): void => {
      const text = base.text.slice(start, end);
      const item = isBlank(text) ? undefined : junkIn(contents, source, [start, end], sides);
      if (item) add(item, start);
      else if (!isBlank(text)) {
        this.#passed += text.length;
        const summary = `${plural(text.trim().length, 'character')} passed over: ${quote(text.trim())}`;
        if (options.passedOver) add({ kind: 'junk', summary, fields: [], problem: null }, start);
      }
      // The text around a wrapping is not content, since offsets count in the bytes without their wrapping.
      if (item || sides.some((side) => side?.view === base) || items.length === 0) part.content += text;
    };

    const inBase = (position: number): number => (base === capture ? position : offsetOf(base, position));
    let position = inBase(from);
    for (const [index, each] of items.entries()) {
      const [start, end] = each.view === base ? [each.start, each.end] : [inBase(each.span[0]), inBase(each.span[1])];
      addGap([position, start], [items[index - 1], each]);
      if (!each.duplicate) add(withShownFormat(each), each.start, each);
      part.content += each.view.text.slice(each.start, each.end);
      position = Math.max(end, position);
    }
    addGap([position, last ? base.text.length : inBase(cut)], [items.at(-1), undefined]);
    if (kind === 'keystrokes' && part.content) part.typed = part.content;
    this.#contentLength += part.content.length;
    this.#anyFound ||= part.found.some(({ item }) => item.kind !== 'junk' || item.problem);
    if (!last || this.#anyFound || this.#passed === 0) return part;

    // A whole capture that held nothing was not a log, so its text is junk instead of being passed over.
    const item = junk(source, position, base.text.length, this.#passed);
    moveFields(item, offset - position);
    item.problem = cutIn(SPELLED_BYTES.exec(part.content)?.[0] ?? '') ?? item.problem;
    return { ...part, found: [{ item, start: 0 }] };
  }
}
