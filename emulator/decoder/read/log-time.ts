import { TIME_OF_DAY } from '../../../protocol/parse/warnings.ts';

/** A log's prefix, and a swipe in hex, fit in this. */
const LONGEST_LINE = 2000;

function timeOfLine(text: string, position: number): number | undefined {
  const before = text.slice(Math.max(position - LONGEST_LINE, 0), position);
  const time = TIME_OF_DAY.exec(before.slice(Math.max(before.lastIndexOf('\n'), before.lastIndexOf('\r')) + 1));
  return time ? 3600 * Number(time[1]) + 60 * Number(time[2]) + Number(time[3]) : undefined;
}

/** How far apart the time stamps on the lines of two positions are, if both lines have one. */
export function secondsBetween(text: string, one: number, other: number): number | undefined {
  const [first, second] = [timeOfLine(text, one), timeOfLine(text, other)];
  return first === undefined || second === undefined ? undefined : Math.abs(second - first);
}

/** The tracks of one swipe arrive within this time, at any baud rate. */
const LONGEST_SWIPE_SECONDS = 3;

/** Whether the time stamps of two lines show that they are not about one swipe. */
export function areApartInTime(text: string, one: number, other: number): boolean {
  return (secondsBetween(text, one, other) ?? 0) > LONGEST_SWIPE_SECONDS;
}
