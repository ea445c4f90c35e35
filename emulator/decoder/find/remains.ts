import { emptySwipe, moveFields, PROOF, type Problem } from '../../../protocol/parse/decoded.ts';
import { junk } from '../../../protocol/parse/gaps.ts';
import { oneField, sourceOf } from '../../../protocol/parse/source.ts';
import { pieceProblem, piecesOf, wordAround } from '../check/pieces.ts';
import type { View } from '../unwrap/view.ts';
import { type Candidate, candidateOf, isDoubtful, isSwipe, placeAmong } from './candidates.ts';
import type { Window } from './window.ts';

/** What a text decoder leaves of a byte above 7F: U+FFFD, the UTF-8 of that, or a question mark. */
const LOST_BYTE = '(?:\\ufffd|\\xef\\xbf\\xbd|\\?)';
/** UTF-8 keeps the few pairs of bytes that happen to spell a character. */
const KEPT = '(?:[\\0->@-\\xee\\xf0-\\ufffc]|\\xef(?!\\xbf))';
const MASKED_TRACK = '(?:%[*B]|;)\\d{0,6}\\*{4}[ ->@-~]{4,80}\\?';
/** Half the bytes of cipher text are above 7F, so lost ones follow each other closely. */
const FRAME_READ_AS_TEXT = new RegExp(
  `\\x02[\\s\\S]{6,18}?${MASKED_TRACK}(?:[ ->@-~]{4,110}\\?){0,2}(?:${KEPT}{0,20}${LOST_BYTE}){12,400}(?:${KEPT}{0,20}\\x03)?`,
  'g',
);

const READ_AS_TEXT: Problem = {
  code: 'read-as-text',
  message:
    "The frame was read as text, which replaced every byte above 7F. Read and log the port's bytes, not a string.",
};

/** Finds binary frames that a program read as ASCII or UTF-8. Nothing can bring their bytes back. */
export function findFramesReadAsText(views: readonly View[], { scanning, from }: Window): Candidate[] {
  return views.flatMap((view) =>
    [...view.text.matchAll(FRAME_READ_AS_TEXT)].flatMap(({ 0: frame, index: start }) => {
      const source = sourceOf(frame, scanning);
      const fields = oneField(source, 0, frame.length, 'frame', 'A binary frame without its bytes above 7F');
      // The card type of the enhanced format is above 7F, so it was lost too, and only the original's can be seen.
      const format = /^\x02[\s\S]{2}[\0-\x04][\s\S]{4}[%;]/.test(frame) ? 'original' : 'unknown';
      const item = { ...emptySwipe(format, fields), problem: READ_AS_TEXT };
      moveFields(item, start);
      const each = candidateOf({ item, start, end: start + frame.length, proof: PROOF.likely }, view);
      return each.span[0] < from ? [] : { ...each, score: 4 * each.score };
    }),
  );
}

/** Noise can match a short piece by chance, so this many characters on each side must be text too. */
const CONTEXT = 6;

function piecesIn(view: View, proven: readonly Candidate[], { capture, from, scanning }: Window): Candidate[] {
  return [...piecesOf(view.text)].flatMap(({ 0: piece, index: start }) => {
    const end = start + piece.length;
    const inNoise = /[\x80-\xff]/.test(view.text.slice(Math.max(start - CONTEXT, 0), end + CONTEXT));
    if (inNoise && !/\d{8}/.test(piece)) return [];
    const span = view.span(start, end);
    // A piece that is in plain sight is reported with the gap that holds it (check/parts.ts).
    if (span[0] < from || placeAmong(proven, span) < 0 || capture.text.startsWith(piece, span[0])) return [];
    const item = junk(sourceOf(piece, scanning), 0, piece.length);
    moveFields(item, start);
    item.problem = pieceProblem(wordAround(view.text, start, piece));
    return { item, start, end, proof: PROOF.likely, view, span, score: piece.length };
  });
}

/** Finds what is left of tracks under a wrapping, which would else pass for a log's own text. */
export function findPieces(views: readonly View[], known: readonly Candidate[], window: Window): Candidate[] {
  const proven = known.filter((each) => isSwipe(each) || !isDoubtful(each));
  return views.slice(1).flatMap((view) => {
    if (view.joined || window.unwrapping.spent) return [];
    window.unwrapping.read(view.text.length / 4);
    return piecesIn(view, proven, window);
  });
}
