import { plural, quote } from '../text.ts';
import type { Decoded, DecodedMessage, Found, Problem } from './decoded.ts';
import { oneField, type Source } from './source.ts';

/** A preamble, a postamble and a prefix, at their longest, and a line break. */
export const LONGEST_FRAMING = 38;

export function isBlank(text: string): boolean {
  return !/[^\0\s]/.test(text);
}

export function junk(source: Source, start: number, end: number, length = end - start): DecodedMessage {
  const summary = `${plural(length, 'byte')} that no SecureMag format explains`;
  const problem: Problem = { code: 'unrecognised', message: `There ${length === 1 ? 'is' : 'are'} ${summary}.` };
  return { kind: 'junk', summary, fields: oneField(source, start, end, 'unknown', summary), problem };
}

/** Only text output has preambles and postambles, and any bytes can be one. */
function isTextSwipe({ item, start }: Found, { text }: Source): boolean {
  if (item.kind !== 'swipe' || item.format === 'pos' || item.format === 'hid') return false;
  return item.format === 'standard' || /^[\da-f]{6}/i.test(text.slice(start, start + 6));
}

/** Explains what lies between two items as padding, a preamble or a postamble. False where it can be none of them. */
export function explainGap(source: Source, start: number, end: number, previous?: Found, next?: Found): boolean {
  if (isBlank(source.text.slice(start, end))) return true;
  const neighbour = [next, previous].find((found) => found && isTextSwipe(found, source));
  if (!neighbour || end - start > LONGEST_FRAMING) return false;
  const meaning = 'Added by the settings, or noise';
  if (neighbour === next) neighbour.item.fields.unshift(...oneField(source, start, end, 'preamble', meaning));
  else neighbour.item.fields.push(...oneField(source, start, end, 'postamble', meaning));
  return true;
}

export function warnOfPiece(swipe: Decoded, piece: string): void {
  if (swipe.kind !== 'swipe' || swipe.format !== 'standard') return;
  if (swipe.warnings.some(({ code }) => code === 'leftover')) return;
  const message = `Something like a track stands beside this swipe and could not be read: ${quote(piece)}. The swipe may be incomplete.`;
  swipe.warnings.push({ code: 'leftover', message });
}
