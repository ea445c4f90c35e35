import type { DecodedSwipe, Problem, Warning } from '../../../protocol/parse/decoded.ts';
import { warnOfPiece } from '../../../protocol/parse/gaps.ts';
import { matchAt } from '../../../protocol/parse/source.ts';
import { quote } from '../../../protocol/text.ts';
import { areApartInTime } from '../read/log-time.ts';

// What is left when every message has been read is either a log's own text or the remains of a track. These patterns
// tell which.

/** These are a list, because one joined pattern is many times slower. In a URL, a parameter follows the question mark. */
const PIECES = [
  // A card number after its sentinel, or before its separator: also a chip's D, or a key of an unknown layout.
  /[%;]B?\d{12,}/g,
  /\d\d\d\d\d\d\d\d\d\d\d\d(?<!\d{13})\d{0,7}(?:\^|=\d|(?<![A-Za-z]\d+)[D+\x80-\xff\x1a]\d{7,24}(?![\dA-Za-z]))/g,
  // A track with any start sentinel, and the end of one.
  /[%;&#+!@][A-Z\d](?=[A-Z ]{0,40}[\d^])[ !#-$&-9=A-Z^_]{3,104}\?(?![\w-]+=)/g,
  /\d\d\d\d\d\d=?\?(?![\w-]+=)(?<![a-z]\/\d+\?)/g,
  /\d\d\d\d[ ->@-_]{0,60}\?\r(?!\n)/g,
  // A name field, and a short track that lost its end.
  /\^[A-Z][A-Z /.$]{2,34}\^/g,
  /(?<![\w;](?<!\\[rn]|&#\d+;))(?:;\d{6,}(?!\d|[,;|](?!\d*\?))|%\d{6,}(?![^\r\n]))/g,
  // JIS II, with a sentinel or with none.
  /\x7f[A-Za-z\d][ -~]{7}/g,
  /(?<![\w/+])[A-Za-z]\d{20}[\d ]{8,48}(?![\w/+])/g,
  // A card number's digits in a list of decimal numbers.
  /(?<!\d)(?:(?:4[89]|5[0-7])[ ,]{1,2}){12}/g,
];
/** More hex than any hash has, unless it is padding. */
const LONG_HEX = /(?<![\da-f])(?![\da-f]{0,8}(?:0{24}|A{24}))[\da-f]{160}/gi;
const HALF_OF_IT = { pattern: /[\da-f]{80}/iy, length: 80 };
const SHORTEST_PIECE = 6;
const QUOTED = 40;
/** In characters: a track, and a log's prefix. */
export const NEAR = 300;

/** Right beside a swipe, a shorter piece counts too: an end sentinel alone, or the start of a track with no end. */
const PIECE_AFTER =
  /^(?!\d\d:\d\d)[^\s"'a-z][ -_]{0,104}(?<![^\d]=)\?(?![\w-]+=)|^(?:(?:#015|\\r)[;+]|[;+]\d+(?![^\s"'=])|[;+]\d{5}|[^\s\d]\d{12}|%(?!0[AD]|2[0-7C])[\dA-Z]|[\d=]{8,19}$)[ -_]*/;
const PIECE_BEFORE =
  /(?:(?<![\w%;])(?:;\d|%(?!0[AD]|2[0-7C])[\dA-Z])[ -_]{0,104}|[\d^=]\?.?|\d{14}$)(?:[\r\n]|\\?[rn]|\\?x0[ad])*$/;

/** The end of one record of an OPOS or JPOS envelope, and the header of the record of track 2 or 3. */
const LATER_RECORD = /\r[23] [0-?]{2}$/;
const IN_ENVELOPE: Warning = {
  code: 'leftover',
  message: 'This track is framed as in an OPOS or JPOS envelope that is cut or damaged. The swipe may be incomplete.',
};

/** `LONG_HEX` is slow. It can only match if 80 digits start at some multiple of 80, which is quick to test. */
function mayHaveLongHex(text: string): boolean {
  for (let at = 0; at < text.length; at += HALF_OF_IT.length) if (matchAt(HALF_OF_IT.pattern, text, at)) return true;
  return false;
}

/** What a text has that can only be a piece of a swipe. */
export function* piecesOf(text: string): Generator<RegExpExecArray> {
  if (text.length < SHORTEST_PIECE) return;
  for (const pattern of PIECES) if (text.search(pattern) >= 0) yield* text.matchAll(pattern);
  if (mayHaveLongHex(text)) yield* text.matchAll(LONG_HEX);
}

/** A piece with the rest of the word that it is in, so that a person can find it in the log. */
export function wordAround(text: string, index: number, piece: string): string {
  const before = /[^\0- "']*$/.exec(text.slice(Math.max(index - QUOTED, 0), index))?.[0];
  const after = /^[^\0- "']*/.exec(text.slice(index + piece.length, index + piece.length + QUOTED))?.[0];
  return before + piece + after;
}

/** A piece in a text that `isKnown` does not explain. */
export function pieceIn(text: string, isKnown?: (piece: string) => boolean): string | undefined {
  for (const { 0: piece, index } of piecesOf(text)) if (!isKnown?.(piece)) return wordAround(text, index, piece);
  return undefined;
}

export function pieceProblem(piece: string): Problem {
  const message = `This text looks like a piece of a swipe, and could not be read: ${quote(piece)}.`;
  return { code: 'unrecognised', message };
}

/** Clear output does not say how many tracks it has, so a piece on its line or the next may have been one of them. */
export function warnOfLeftovers(swipe: DecodedSwipe, before: string, after: string): void {
  if (!/\S/.test(before + after)) return;
  const [last = '', earlier = ''] = before.split(/[\r\n]+/).reverse();
  const isNear = (line: string): boolean =>
    !areApartInTime(`${last}\n${line}`, last.length, last.length + line.length + 1);
  // Nothing comes before track 1, and a bank card's track 1 starts the next swipe.
  const lastLines = isNear(earlier) && !(swipe.card && swipe.clear[0]) ? `${earlier}\n${last}` : last;
  const nextLines = after.replace(/%B\d{6}.*/s, '').split(/[\r\n]+/, 2);
  const firstLines = isNear(nextLines[0] ?? '') ? nextLines.filter(isNear).join('\n') : '';
  const piece =
    pieceIn(firstLines) ??
    PIECE_AFTER.exec(firstLines.trimEnd())?.[0] ??
    pieceIn(lastLines) ??
    PIECE_BEFORE.exec(lastLines)?.[0];
  const endOfTrack = swipe.clear[0] ? undefined : /(?<![a-z] ?)\?.?\r?$/.exec(before)?.[0];
  if (piece ?? endOfTrack) warnOfPiece(swipe, piece?.trim() ?? before.slice(-QUOTED));
  else if (!swipe.clear[0] && LATER_RECORD.test(before)) swipe.warnings.push(IN_ENVELOPE);
}
