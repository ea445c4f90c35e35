import { type Decoded, type DecodedMessage, type Found, moveFields, PROOF } from '../../../protocol/parse/decoded.ts';
import { explainGap, isBlank, junk } from '../../../protocol/parse/gaps.ts';
import type { Source } from '../../../protocol/parse/source.ts';
import { plural, quote } from '../../../protocol/text.ts';
import { type Candidate, type Contents, sourceOfView, type Window } from '../find/candidates.ts';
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

/** A part while it is being built. */
interface Draft extends Contents, Omit<Part, 'typed'> {
  source: Source;
  /** Whether the text that is passed over is given too, as junk that has no problem. */
  listsPassed: boolean;
}

/** From many digits on, or from the start of a frame as a list, an escape or hex spells it. */
const SPELLED_BYTES = /(?:(?:[\dA-F]\W{0,2}){16}|[[{] ?2, |\\(?:x0|0{0,2})2\\|\b02[\dA-F]{2}0[0-2][08]).*/is;

const lettersOf = (text: string): string => text.replace(/[^\dA-Za-z]/g, '');

/** The column of text beside a dump repeats bytes that were read. */
function isRepeated(piece: string, sides: Neighbours, { base }: Draft): boolean {
  return sides.some((side) => {
    if (!side || side.view === base || !(side.view.encoding || side.view.isDump)) return false;
    return lettersOf(side.view.text.slice(side.start, side.end)).includes(lettersOf(piece));
  });
}

/** The junk that a gap is, if it is neither framing nor a log's own text. */
function junkIn(draft: Draft, [start, end]: Span, sides: Neighbours): DecodedMessage | undefined {
  const { source, base, kind } = draft;
  const text = source.text.slice(start, end);
  const isText = kind === 'text' || (kind === 'binary' && !/[^\0\s\x1b -~]/.test(text));
  const piece = (isText || text.length <= NEAR) && pieceIn(text, (each) => isRepeated(each, sides, draft));
  if (piece)
    return {
      ...junk(source, start, end),
      ...(isText && { problem: cutIn(base.text.slice(start, end)) ?? pieceProblem(piece) }),
    };
  const [previous, next] = sides.map((side) => (side?.view === base ? side : undefined));
  return explainGap(source, start, end, previous, next) || isText ? undefined : junk(source, start, end);
}

/** Masked tracks, tracks that belong to a frame, and a few bytes that may start one, do not show a swipe's format. */
function withShownFormat({ item, proof }: Found): Decoded {
  if (item.kind !== 'swipe' || !item.problem) return item;
  const isPart =
    item.format === 'standard'
      ? item.masked.some(Boolean) || item.problem.code.startsWith('cut-')
      : proof === PROOF.doubtful;
  if (isPart) item.format = 'unknown';
  return item;
}

function passedOver(text: string): DecodedMessage {
  const summary = `${plural(text.length, 'character')} passed over: ${quote(text)}`;
  return { kind: 'junk', summary, fields: [], problem: null };
}

/** Accounts for every byte of a capture: each is in an item, in junk, or in text that is passed over. */
export class PartBuilder {
  #contentLength = 0;
  #anyFound = false;
  /** How much text was passed over. */
  #passed = 0;

  /** Lays a window's items and the gaps between them end to end, up to `cut`. */
  build(contents: Contents, { capture, from, scanning, options }: Window, cut: number, last: boolean): Part {
    const { base, items } = contents;
    const [source, listsPassed] = [sourceOfView(base, scanning), options.passedOver === true];
    const draft: Draft = { ...contents, source, listsPassed, capture, content: '', found: [] };
    const inBase = (position: number): number => (base === capture ? position : offsetOf(base, position));
    let position = inBase(from);
    for (const [index, each] of items.entries()) {
      const { view, span } = each;
      const [start, end] = view === base ? [each.start, each.end] : [inBase(span[0]), inBase(span[1])];
      this.#addGap(draft, [position, start], [items[index - 1], each]);
      if (!each.duplicate) this.#add(draft, withShownFormat(each), each.start, each);
      draft.content += view.text.slice(each.start, each.end);
      position = Math.max(end, position);
    }
    const rest: Span = [position, last ? base.text.length : inBase(cut)];
    this.#addGap(draft, rest, [items.at(-1), undefined]);
    return this.#close(draft, last ? rest : undefined);
  }

  /** Adds an item whose text is about to be added to the content, and moves its fields there. */
  #add(draft: Draft, item: Decoded, start: number, candidate?: Candidate): void {
    const place = this.#contentLength + draft.content.length;
    moveFields(item, place - start);
    draft.found.push({ item, start: place, candidate });
  }

  #addGap(draft: Draft, [start, end]: Span, sides: Neighbours): void {
    const text = draft.base.text.slice(start, end);
    const item = isBlank(text) ? undefined : junkIn(draft, [start, end], sides);
    if (item) this.#add(draft, item, start);
    else if (!isBlank(text)) {
      this.#passed += text.length;
      if (draft.listsPassed) this.#add(draft, passedOver(text.trim()), start);
    }
    // The text around a wrapping is not content, since offsets count in the bytes without their wrapping.
    if (item || sides.some((side) => side?.view === draft.base) || draft.items.length === 0) draft.content += text;
  }

  /** If a whole capture held nothing, its text was not a log's, so it is junk instead of being passed over. */
  #close({ source, kind, capture, content, found }: Draft, ending: Span | undefined): Part {
    this.#anyFound ||= found.some(({ item }) => item.kind !== 'junk' || item.problem);
    const typed = kind === 'keystrokes' && content ? content : undefined;
    const offset = this.#contentLength;
    this.#contentLength += content.length;
    if (!ending || this.#anyFound || this.#passed === 0) return { content, typed, capture, found };
    const item = junk(source, ...ending, this.#passed);
    moveFields(item, offset - ending[0]);
    item.problem = cutIn(SPELLED_BYTES.exec(content)?.[0] ?? '') ?? item.problem;
    return { content, typed, capture, found: [{ item, start: 0 }] };
  }
}
