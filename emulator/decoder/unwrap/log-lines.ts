import { type Piece, pieceAt, pieced, type View } from './view.ts';

// A program that logs each read of a port breaks a swipe over lines, and puts its own text before each part. Each
// function here takes the parts from such lines and joins them.

/** A line on which a track or a typed frame starts after some prefix. */
const OPENING =
  /^(.{1,200}?[\s:>\]|,;=[(<])((?:%[A-Z*\d]|;\d{3}|02[\dA-F]{2}0[0-5]).*|(?:%|;\d*|0(?:2[\dA-F]{0,3})?)(?:[\])>|].*)?)$/gm;
const FINISHED = /^[%;].*\?[^%;]*$/;
const CLOSERS: Record<string, string> = { '[': ']', '(': ')', '<': '>', '|': '|' };
const COUNT = /\s+[([]\d+ [a-z]+[)\]]$/;
const WORD = /[g-z][a-z]{2}/;
const MOST_PREFIXES = 3;

/** Matches the lines whose prefix differs from this one only in its numbers and its padding. */
function patternOf(prefix: string): string {
  const head = prefix.slice(0, -1).replace(/ *\d+| +|[^\w]/g, (part) => {
    if (/\d/.test(part)) return ' *\\d+';
    return part.startsWith(' ') ? ' +' : `\\${part}`;
  });
  return `^(${head}\\${prefix.at(-1)})(.+)$`;
}

function readsAfter(view: View, prefix: string): Piece[] {
  const closer = CLOSERS[prefix.at(-1) as string];
  const lines = view.text.matchAll(new RegExp(patternOf(prefix), 'gm'));
  return [...lines].flatMap(({ 1: head = '', 2: rest = '', index }) => {
    const data = rest.replace(COUNT, '');
    const text = closer && data.includes(closer) ? data.slice(0, data.lastIndexOf(closer)) : data;
    // No track has small letters, so a line with words is the log's own.
    return WORD.test(text) ? [] : pieceAt(index + head.length, text);
  });
}

/** Text that comes a line at a time. The line on which a swipe starts shows what the prefix is. */
export function prefixedReads(view: View): View[] {
  const prefixes = new Map<string, string>();
  if (!/[\r\n]./.test(view.text) || !view.text.includes('?')) return [];
  for (const { 1: prefix = '', 2: data = '' } of view.text.matchAll(OPENING)) {
    if (!FINISHED.test(data)) prefixes.set(prefix.replace(/ *\d+/g, '0'), prefix);
    if (prefixes.size === MOST_PREFIXES) break;
  }
  return [...prefixes.values()].flatMap((prefix) => {
    const reads = readsAfter(view, prefix);
    return reads.length > 1 ? { ...pieced(view, reads), joined: 'lines' as const } : [];
  });
}

const NUMBER = '-?\\d{1,3}';
/** An array as any language prints it. With one number it could be a time or a count, so that must end its line. */
const ARRAY = new RegExp(
  `(?<=[[{(<]\\s{0,8})${NUMBER}(?:[\\s,;]+${NUMBER})+(?=[\\s,]{0,8}[\\]})>])|(?<=[[{] ?)${NUMBER}(?= ?[\\]}]\\)?[ ,;]{0,2}$)`,
  'gm',
);
/** Numbers that end a line, after a label. */
const NUMBERS_AT_END = new RegExp(
  `(?<=(?:[^\\d\\s,-]|\\d:\\d\\d|\\d{4})[ \\t]{1,4}|\\D[:=])${NUMBER}(?:[ ,\\t]{1,3}${NUMBER})*(?=[ ,]{0,2}$)`,
  'gm',
);
const FEWEST_NUMBERS = 8;

function numbersPiece({ 0: list, index }: RegExpExecArray): Piece {
  const text = Buffer.from((list.match(/-?\d+/g) ?? []).map(Number)).toString('latin1');
  return { text, start: index, end: index + list.length };
}

/** Bytes in decimal that come a read at a time, as pyusb, node-hid and WebHID print them. */
export function decimalReads(view: View): View[] {
  return [ARRAY, NUMBERS_AT_END].flatMap((pattern) => {
    const reads = Array.from(view.text.matchAll(pattern), numbersPiece);
    const joined = reads.length > 1 && pieced(view, reads);
    return joined && joined.text.length >= FEWEST_NUMBERS ? { ...joined, encoding: 'decimal' as const } : [];
  });
}
