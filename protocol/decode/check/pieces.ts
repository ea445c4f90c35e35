import { quote } from '../../text.ts';
import type { Decoded, Problem } from '../decoded.ts';

// What is left when every message has been read is either a log's own text or the remains of a track. These patterns
// tell which.

/** A card number beside its separator or its sentinel. Noise does not spell that. */
const CARD_NUMBER = /(?<!\d)\d{12,19}(?:\^|=\d)|[%;]B?\d{12}/;

const PIECES = [
  CARD_NUMBER,
  // A track with any start sentinel, and the end of one. In a URL, a parameter follows the question mark.
  /(?:[%;&#+!@][A-Z\d](?=[A-Z ]{0,40}[\d^])[ !#-$&-9=A-Z^_]{3,104}|\d{6}=?)\?(?![\w-]+=)/,
  // A name field, and a short track 2 that lost its end.
  /\^[A-Z][A-Z /.$]{2,34}\^|(?<![\w;](?<!\\[rn]))(?:;\d{6,}(?!\d|[,;|](?!\d+\?))|%\d{6,}(?![^\r\n]))/,
  // Track 2 as a chip or an unknown keyboard layout has it.
  /(?<![\da-z])\d{12,19}[D+\x80-\xff\x1a]\d{7,24}(?![\da-z])/,
  // JIS II, with a sentinel or with none.
  /\x7f[A-Za-z\d][ -~]{7}|(?<![\w/+])[A-Za-z]\d{20}[\d ]{10,48}(?![\w/+])/,
  // A card number's digits in a list of decimal numbers.
  /(?<!\d)(?:(?:4[89]|5[0-7])[ ,]{1,2}){12}/,
  // More hex than any hash has, unless it is padding.
  /(?<![\da-fA-F])(?![\da-fA-F]{0,8}(?:0{24}|[Aa]{24}))[\da-fA-F]{160}/,
];
export const PIECE = new RegExp(PIECES.map(({ source }) => source).join('|'), 'g');
const SHORTEST_PIECE = 6;
/** In characters: a track, and a log's prefix. */
export const NEAR = 300;

/** Right beside a swipe, much less is enough: a lone end, or a start that has no end. */
const PIECE_AFTER = /^[^\s"'a-z][ -_]{0,104}\?(?![\w-]+=)|^(?:[;+]\d|%(?![02][\dA-F])[\dA-Z])[ -_]*/;
const PIECE_BEFORE =
  /(?:(?<![\w%;])(?:;\d|%(?![02][\dA-F])[\dA-Z])[ -_]{0,104}|[\d^=]\?.?)(?:[\r\n]|\\?[rn]|\\?x0[ad])*$/;

/** The first thing in a text that can only be a piece of a swipe, and that `isKnown` does not explain. */
export function pieceIn(text: string, isKnown?: (piece: string) => boolean): string | undefined {
  if (text.length < SHORTEST_PIECE) return undefined;
  for (const [piece] of text.matchAll(PIECE)) if (!isKnown?.(piece)) return piece;
  return undefined;
}

export function pieceProblem(piece: string): Problem {
  const message = `This text looks like a piece of a swipe whose start or end is missing or changed: ${quote(piece)}.`;
  return { code: 'unrecognised', message };
}

export function warnOfPiece(swipe: Decoded, piece: string): void {
  if (swipe.kind !== 'swipe' || swipe.format !== 'standard') return;
  if (swipe.warnings.some(({ code }) => code === 'leftover')) return;
  const message = `Something like a track stands beside this swipe and could not be read: ${quote(piece)}. The swipe may be incomplete.`;
  swipe.warnings.push({ code: 'leftover', message });
}

/** Clear output does not say how many tracks it has, so a piece on its line or the next may have been one of them. */
export function warnOfLeftovers(swipe: Decoded, before: string, after: string): void {
  if (!/\S/.test(before + after)) return;
  const [lastLines, firstLines] = [
    before
      .slice(-NEAR)
      .split(/[\r\n]+/)
      .slice(-2)
      .join('\n'),
    after
      .slice(0, NEAR)
      .split(/[\r\n]+/, 2)
      .join('\n'),
  ];
  const piece =
    pieceIn(firstLines) ?? PIECE_AFTER.exec(after)?.[0] ?? pieceIn(lastLines) ?? PIECE_BEFORE.exec(lastLines)?.[0];
  if (piece) warnOfPiece(swipe, piece.trim());
}
