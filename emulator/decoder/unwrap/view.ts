import type { Problem } from '../../../protocol/parse/decoded.ts';

export type Span = [start: number, end: number];

/** One way to read a stretch of a capture: its text with some wrapping taken off. Bytes are one to a character. */
export interface View {
  text: string;
  /** Where a part of this text lies in the capture. */
  span(start: number, end: number): Span;
  /** How many times backslash escapes were undone to get here. */
  unescapes: number;
  /** The view in which they were first undone, whose quotes show how many times is right. */
  literal?: View | undefined;
  /** Set where the text was read from digits or letters that spell its bytes. */
  encoding?: 'hex' | 'base64' | 'decimal';
  /** Set where a hex digit was left over at the end. */
  spareDigit?: boolean;
  /** Set where a column of text may stand beside the bytes. */
  isDump?: boolean;
  /** Set where line breaks were taken out: between bare lines, or between string literals, whose ends are certain. */
  joined?: 'lines' | 'literals' | undefined;
  /** Damage that was undone to get here. */
  problem?: Problem;
}

/** Text that stands for the parent's from `start` to `end`, evenly. */
export interface Piece {
  text: string;
  start: number;
  end: number;
}

/** A piece that is as long as the part of the parent that it stands for. */
export const pieceAt = (start: number, text: string): Piece => ({ text, start, end: start + text.length });

export function rootView(text: string): View {
  return { text, span: (start, end) => [start, end], unescapes: 0 };
}

/** The first whole number below `limit` that passes a test which, once passed, stays so. `limit` if none does. */
export function firstThat(limit: number, passes: (index: number) => boolean): number {
  let [low, high] = [0, limit];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The offset in a view of the first character that does not begin before a position in the capture. */
export function offsetOf(view: View, position: number): number {
  return firstThat(view.text.length, (index) => view.span(index, index + 1)[0] >= position);
}

/** Most views hold nothing, so the pieces are only listed once a span is asked for. */
function derived(parent: View, text: string, listPieces: () => Piece[]): View {
  let pieces: Piece[] | undefined;
  const ends: number[] = [];
  const place = (offset: number, after: 0 | 1): number => {
    const index = firstThat(ends.length - 1, (each) => (ends[each] as number) > offset);
    const piece = pieces?.[index];
    if (!piece) return 0;
    const within = offset + after - ((ends[index] as number) - piece.text.length);
    return piece.start + Math.floor((within * (piece.end - piece.start)) / piece.text.length);
  };
  return {
    text,
    unescapes: parent.unescapes,
    literal: parent.literal,
    joined: parent.joined,
    span(start, end) {
      if (!pieces) {
        pieces = listPieces().filter((piece) => piece.text !== '');
        for (const piece of pieces) ends.push((ends.at(-1) ?? 0) + piece.text.length);
      }
      const from = place(start, 0);
      return parent.span(from, Math.max(place(end - 1, 1), from + 1));
    },
  };
}

export function pieced(parent: View, pieces: Piece[]): View {
  return derived(parent, pieces.map(({ text }) => text).join(''), () => pieces);
}

export function sliced(parent: View, start: number, end: number): View {
  return pieced(parent, [pieceAt(start, parent.text.slice(start, end))]);
}

/** As `String.replace` with a global pattern, which must have no groups. */
export function replaced(parent: View, pattern: RegExp, replacement: string | ((found: string) => string)): View {
  const source = parent.text;
  return derived(parent, source.replace(pattern, replacement as string), () => {
    const pieces: Piece[] = [];
    let end = 0;
    for (const { 0: found, index } of source.matchAll(pattern)) {
      if (index > end) pieces.push({ text: source.slice(end, index), start: end, end: index });
      end = index + found.length;
      const text = typeof replacement === 'string' ? replacement : replacement(found);
      if (text) pieces.push({ text, start: index, end });
    }
    pieces.push({ text: source.slice(end), start: end, end: source.length });
    return pieces;
  });
}

/** A view of each stretch that a global pattern matches. */
export function runsOf(parent: View, pattern: RegExp): View[] {
  return Array.from(parent.text.matchAll(pattern), ({ 0: run, index }) => sliced(parent, index, index + run.length));
}

/** Stands between the parts of a view that are not neighbours. No encoding goes on across it. */
const BARRIER = '\n~~~~~~~~~~~~~~~~\n';

/** The capture without some spans. */
export function without(root: View, spans: readonly Span[]): View {
  const pieces: Piece[] = [];
  let from = 0;
  for (const [start, end] of [...spans.toSorted(([one], [other]) => one - other), [root.text.length, 0] as Span]) {
    const text = root.text.slice(from, start);
    if (/[^\0\s]/.test(text)) pieces.push({ text, start: from, end: start }, { text: BARRIER, start, end: start });
    from = Math.max(from, end);
  }
  return pieced(root, pieces.slice(0, -1));
}
