import { type Decoded, type DecodedMessage, moveFields } from '../../../protocol/parse/decoded.ts';
import { explainGap, isBlank, junk } from '../../../protocol/parse/gaps.ts';
import type { Source } from '../../../protocol/parse/source.ts';
import { plural, quote } from '../../../protocol/text.ts';
import { type Candidate, type Contents, sourceOfView, type Window } from '../find/candidates.ts';
import { offsetOf, type Span } from '../unwrap/view.ts';
import { NEAR, pieceIn, pieceProblem } from './pieces.ts';

/** A stretch of a capture's content, and its items. */
export interface Part {
  /** Bytes, one to a character. Offsets count through the content of all the parts. */
  content: string;
  /** The content, if it came as keystrokes. */
  typed: string | undefined;
  found: { item: Decoded; start: number }[];
}

/** A window that is being entered. */
interface Draft extends Contents {
  source: Source;
  content: string;
  /** Each item with its start, and how far that is from its place in the content. */
  entries: { item: Decoded; start: number; distance: number }[];
}

/** The items on each side of a gap. */
type Sides = [previous: Candidate | undefined, next: Candidate | undefined];

const lettersOf = (text: string): string => text.replace(/[^\dA-Za-z]/g, '');

/** The column of text beside a dump repeats bytes that were read. */
function isRepeated(piece: string, sides: Sides, { base }: Draft): boolean {
  return sides.some((side) => {
    if (!side || side.view === base || !(side.view.encoding || side.view.isDump)) return false;
    return lettersOf(side.view.text.slice(side.found.start, side.found.end)).includes(lettersOf(piece));
  });
}

function isLogText(text: string, { kind }: Draft): boolean {
  return kind === 'text' || (kind === 'binary' && !/[^\0\s\x1b -~]/.test(text));
}

/** The junk that a gap is, if it is neither framing nor a log's own text. */
function junkIn(draft: Draft, [start, end]: Span, sides: Sides): DecodedMessage | undefined {
  const { source, base } = draft;
  const text = source.text.slice(start, end);
  const isText = isLogText(text, draft);
  const piece = (isText || text.length <= NEAR) && pieceIn(text, (each) => isRepeated(each, sides, draft));
  if (piece) return { ...junk(source, start, end), ...(isText && { problem: pieceProblem(piece) }) };
  const [previous, next] = sides.map((side) => (side?.view === base ? side.found : undefined));
  return explainGap(source, start, end, previous, next) || isText ? undefined : junk(source, start, end);
}

function passedOver(text: string): DecodedMessage {
  const summary = `${plural(text.length, 'character')} passed over: ${quote(text)}`;
  return { kind: 'junk', summary, fields: [], problem: null };
}

/** Accounts for every byte of a capture: each is in an item, in junk, or in text that is passed over. */
export class PartBuilder {
  readonly #listsPassed: boolean;
  #contentLength = 0;
  #anyFound = false;
  /** How much text was passed over. */
  #passed = 0;

  /** With `listsPassed`, the text that is passed over is given too, as junk that has no problem. */
  constructor(listsPassed: boolean) {
    this.#listsPassed = listsPassed;
  }

  /** Lays a window's items and the gaps between them end to end, up to `cut`. */
  enter(contents: Contents, { capture, from, scanning }: Window, cut: number, last: boolean): Part {
    const { base, items } = contents;
    const draft: Draft = { ...contents, source: sourceOfView(base, scanning), content: '', entries: [] };
    const inBase = (position: number): number => (base === capture ? position : offsetOf(base, position));
    let position = inBase(from);
    for (const [index, each] of items.entries()) {
      const { found, view, span } = each;
      const [start, end] = view === base ? [found.start, found.end] : [inBase(span[0]), inBase(span[1])];
      this.#enterGap(draft, [position, start], [items[index - 1], each]);
      if (!each.duplicate) this.#note(draft, found.item, found.start);
      draft.content += view.text.slice(found.start, found.end);
      position = Math.max(end, position);
    }
    const rest: Span = [position, last ? base.text.length : inBase(cut)];
    this.#enterGap(draft, rest, [items.at(-1), undefined]);
    return this.#close(draft, last ? rest : undefined);
  }

  #note(draft: Draft, item: Decoded, start: number): void {
    draft.entries.push({ item, start, distance: this.#contentLength + draft.content.length - start });
  }

  #enterGap(draft: Draft, [start, end]: Span, sides: Sides): void {
    const text = draft.base.text.slice(start, end);
    const item = isBlank(text) ? undefined : junkIn(draft, [start, end], sides);
    if (item) this.#note(draft, item, start);
    else if (!isBlank(text)) {
      this.#passed += text.length;
      if (this.#listsPassed) this.#note(draft, passedOver(text.trim()), start);
    }
    // The text around a wrapping is not content, since offsets count in the bytes without their wrapping.
    if (item || sides.some((side) => side?.view === draft.base) || draft.items.length === 0) draft.content += text;
  }

  /** Text that is all there is cannot be a wrapping, so at the end of such a capture it is junk. */
  #close(draft: Draft, ending: Span | undefined): Part {
    this.#anyFound ||= draft.entries.some(({ item }) => item.kind !== 'junk' || item.problem);
    if (ending && !this.#anyFound && this.#passed > 0) {
      const [start, end] = ending;
      const item = junk(draft.source, start, end, this.#passed);
      draft.entries = [{ item, start: start - this.#contentLength, distance: this.#contentLength - start }];
    }
    const found = draft.entries.map(({ item, start, distance }) => {
      moveFields(item, distance);
      return { item, start: Math.max(start + distance, 0) };
    });
    const { content } = draft;
    this.#contentLength += content.length;
    return { content, typed: draft.kind === 'keystrokes' && content ? content : undefined, found };
  }
}
