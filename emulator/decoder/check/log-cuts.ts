import type { Problem } from '../../../protocol/parse/decoded.ts';
import { anyOf } from '../../../protocol/parse/source.ts';
import { checkSwipe } from '../../../protocol/parse/warnings.ts';
import { quote } from '../../../protocol/text.ts';
import { type Candidate, isSwipe, type SwipeCandidate } from '../find/candidates.ts';
import { firstThat, offsetOf, type Span, type View } from '../unwrap/view.ts';
import { NEAR } from './pieces.ts';

/** How Node, Python, browsers, debuggers and log collectors show that they left data out. `od` repeats a line with `*`. */
const CUT_MARK = new RegExp(
  anyOf(
    /(?:(?<!\.)\.\.\.(?!\.)|…|···)(?: ?\d+ more [a-z]+| \+\d+)?/,
    /\b\d{1,9} more\b|\+\d+ (?:bytes|chars)|(?<=['"])\+\d+$|\[\d+ chars\]|<repeats \d+ times>/,
    /\b(?:truncated|snip|omitted|elided)\b|^\*$/,
  ),
  'gim',
);
/** What may stand between the data and a mark: the start of a byte that was cut, punctuation, and a count. */
const BESIDE_MARK = /^\w{0,3}[\s,"'[\]()<>+\\]*(?:\d+ [a-z]+ |and )?$/;
/** The problems that a cut could be the cause of. */
const INCOMPLETE = /^(?:cut-frame|bad-l|unrecognised|lost-first-key)/;

function cutProblem(mark: string): Problem {
  const what = mark.includes('repeats') ? 'abbreviated the data' : 'cut the data short';
  const advice = 'so the swipe may not be all here. Log all of its bytes, for example in hex.';
  return { code: 'cut-log', message: `The log ${what} at ${quote(mark)}, ${advice}` };
}

/** The problem of a piece of a swipe, if the text around it shows that the log cut it. */
export function cutIn(text: string): Problem | undefined {
  return text.match(CUT_MARK)?.map(cutProblem)[0];
}

/** Whether a text is only pieces of tracks with their separators and padding, perhaps escaped, and a closing quote. */
function isMoreData(text: string): boolean {
  return /^(?! \w)[\0\r !#-&(-_]*["']?[ ,']*$/.test(text.replace(/\\(?:x\w\w|x\{\w+\}|\w)/g, '\0'));
}

/** Whether an item's data runs up to a mark that lies after it, or from a mark that lies before it. */
function touches({ item, start, end, view, span }: Candidate, [from, to]: Span, text: string): boolean {
  // The dots of "Waiting..." and of "...done" belong to the word.
  const words = view.encoding ? '' : text;
  if (from >= span[1]) {
    if (/ \.{3}(?!trun|snip|omit|more)[a-z]{2}/.test(words.slice(from - 1, to + 4))) return false;
    const offset = offsetOf(view, from);
    // The backslash of an escape can pass for a track's LRC.
    const rest = view.text.slice(end - Number(view.text[end - 1] === '\\'), offset);
    const between = text.slice(view.span(offset - 1, offset)[1], from);
    // A line feed ends clear output, but in the bytes of a cut frame it is data.
    const isEnded = view.text[offset - 1] === '\n' && !(view.encoding && item.problem);
    return !isEnded && BESIDE_MARK.test(between) && isMoreData(rest);
  }
  // Nothing comes before track 1.
  const hasTrack1 = item.kind === 'swipe' && item.clear[0] && !item.problem;
  if (hasTrack1 || /[a-z]{3} ?$/.test(words.slice(from - 4, from))) return false;
  const offset = offsetOf(view, to);
  const between = text.slice(to, view.span(offset, offset + 1)[0]);
  return BESIDE_MARK.test(between) && isMoreData(view.text.slice(offset, start));
}

/** Drops the track that a cut runs through, since its two ends would be read as one track. */
function dropCutTrack({ item: swipe, start, view }: SwipeCandidate, position: number): void {
  const offset = offsetOf(view, position);
  for (const tracks of [swipe.clear, swipe.masked]) {
    for (const [index, track] of tracks.entries()) {
      const at = view.text.indexOf(track?.slice(1) ?? '', start);
      if (track && (at < 0 || (at <= offset && offset < at - 1 + track.length))) tracks[index] = null;
    }
  }
  checkSwipe(swipe);
}

/** Gives an item the problem of a cut, if the mark at a position belongs to it. */
function markCut(each: Candidate, mark: string, at: number, text: string): boolean {
  const { item } = each;
  const inside = at >= each.span[0] && at < each.span[1];
  // The column of text beside a dump has a dot for each control character, and its `*` has been filled in.
  if (each.view.isDump && inside && (mark === '*' || text[at - 1] !== '\n')) return false;
  if (!inside && !touches(each, [at, at + mark.length], text)) return false;
  if (isSwipe(each) && inside) {
    const { clear, card, warnings } = each.item;
    const track = clear.find((one) => one?.includes(mark));
    if (track && !item.problem && warnings.length === 0 && (card || !/^%B\d/.test(track))) {
      const message = 'A track holds "...". If that is not on the card, the log left a part of the track out there.';
      warnings.push({ code: 'ambiguous', message });
      return false;
    }
    dropCutTrack(each, at);
  }
  item.problem = cutProblem(mark);
  return true;
}

/** Names the cut in each item that a log shortened. A frame's checks, or a report's lengths, show that it is whole. */
export function markCuts(items: readonly Candidate[], { text }: View): void {
  const marks = items.length > 0 ? [...text.matchAll(CUT_MARK)] : [];
  const markFrom = (at: number): number => firstThat(marks.length, (index) => (marks[index]?.index ?? 0) >= at);
  const itemAt = new Map<number, Candidate>();
  const hasTracks = ({ item }: Candidate): boolean => item.kind === 'swipe' && item.clear.some(Boolean);
  for (const each of marks.length > 0 ? items : []) {
    const { item, span } = each;
    if (item.problem ? !INCOMPLETE.test(item.problem.code) : item.kind !== 'swipe' || item.format !== 'standard')
      continue;
    // Only the marks within it, and the nearest on each side, can belong to it.
    for (const { 0: mark, index } of marks.slice(Math.max(markFrom(span[0]) - 1, 0), markFrom(span[1]) + 1)) {
      const isNear = index > span[0] - 2 * NEAR && index < span[1] + 2 * NEAR;
      if (!isNear || !markCut(each, mark, index, text)) continue;
      // What stands on the two sides of a cut is one swipe, so a side with no tracks adds nothing.
      const sides = itemAt.has(index) ? [each, itemAt.get(index) as Candidate] : [];
      const spare = sides.find((side) => side.item.kind === 'junk') ?? sides.find((side) => !hasTracks(side));
      if (spare) spare.duplicate = true;
      if (spare !== each) itemAt.set(index, each);
    }
  }
}
