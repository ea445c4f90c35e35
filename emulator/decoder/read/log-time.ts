import { TIME_OF_DAY } from '../../../protocol/parse/warnings.ts';
import { offsetOf, type Span, type View } from '../unwrap/view.ts';

/** A log's prefix, and a swipe in hex, fit in this. */
const LONGEST_LINE = 2000;

function lineBefore(text: string, position: number): string {
  const before = text.slice(Math.max(position - LONGEST_LINE, 0), position);
  return before.slice(Math.max(before.lastIndexOf('\n'), before.lastIndexOf('\r')) + 1);
}

/** How far apart the time stamps on the lines of two positions are, if both lines have one. */
export function secondsBetween(text: string, one: number, other: number): number | undefined {
  const [first, second] = [one, other].map((position) => TIME_OF_DAY.exec(lineBefore(text, position)));
  const seconds = (time: string[]): number => 3600 * Number(time[1]) + 60 * Number(time[2]) + Number(time[3]);
  return first && second ? Math.abs(seconds(second) - seconds(first)) : undefined;
}

/** The tracks of one swipe arrive within this time, at any baud rate. */
const LONGEST_SWIPE_SECONDS = 3;

/** Whether the time stamps of two lines show that they are not about one swipe. */
export function areApartInTime(text: string, one: number, other: number): boolean {
  return (secondsBetween(text, one, other) ?? 0) > LONGEST_SWIPE_SECONDS;
}

/** A date or a time at the start of a line. Hex with colons or dashes goes on in the same way, and a stamp does not. */
const STAMP = /^\[?(?:\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}|\d\d-\d\d \d\d:|\d\d:\d\d:\d\d(?!:))/;

/**
 * Where the lines of a message end in a view that may have run on into the log's next entry. That entry has another
 * label before its data, or it has none and starts with a time stamp or goes on in words.
 */
export function endOfEntry(view: View, { text }: View, [from, to]: Span): number | undefined {
  const labelAt = (position: number): string => lineBefore(text, position).replace(/[^g-rt-wyz]/gi, '');
  for (const { 0: lineBreak, index } of text.slice(from, to - 1).matchAll(/\r?\n|\r/g)) {
    const line = from + index + lineBreak.length;
    const offset = offsetOf(view, line);
    const [first] = view.span(offset, offset + 1);
    const data = /.*/.exec(text.slice(first, first + LONGEST_LINE))?.[0] ?? '';
    const inDigits = (view.encoding === 'hex' || view.encoding === 'decimal') && !view.isDump;
    const label = inDigits && labelAt(first);
    const hasWords = inDigits ? /[g-z]{2}| [g-z][a-z]/i.test(data) : view.encoding === 'base64' && /\w \w/.test(data);
    if (!(label ? label !== labelAt(from) : STAMP.test(data) || hasWords)) continue;
    // Raw bytes have the log's line break after them.
    return view.encoding ? offset : offset - (/\r?\n$|\r$/.exec(view.text.slice(offset - 2, offset))?.[0].length ?? 0);
  }
  return undefined;
}
