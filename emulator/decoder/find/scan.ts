import { type Found, PROOF, type Warning } from '../../../protocol/parse/decoded.ts';
import { secureFrameSize } from '../../../protocol/parse/secure-frame.ts';
import { type Source, sourceOf, upTo } from '../../../protocol/parse/source.ts';
import { withCause } from '../read/frame-damage.ts';
import { endOfEntry } from '../read/log-time.ts';
import { offsetOf, type View } from '../unwrap/view.ts';
import { type Candidate, candidateOf, isSwipe, type SwipeCandidate, wellFormedTracks } from './candidates.ts';
import { findItems, type Sought } from './items.ts';
import type { Window } from './window.ts';

/** How many levels of string literal lie around a position, going by the backslashes before the last quote. */
function quotingAt(view: View, position: number): number {
  const offset = offsetOf(view, position);
  const before = view.text.slice(Math.max(offset - 400, 0), offset);
  const marks = /(\\*)["'][^"'\r\n]*$/.exec(before)?.[1];
  return marks === undefined ? 0 : Math.log2(marks.length + 1) + 1;
}

/** Scores clear tracks. They have no checksum, so signs of a wrapping that was not taken off count against them. */
function clearScore(found: SwipeCandidate): number {
  const { view, span } = found;
  const tracks = view.text.slice(found.start, found.end);
  const leftovers = /^%25|&#X?[\dA-F]+;|[<[{](?:CR|LF|0D)[>\]}]/.test(tracks) ? 1 : 0;
  const escaped = view.unescapes > 0 || tracks.includes('\\');
  const levels = escaped ? Math.min(Math.abs(quotingAt(view.literal ?? view, span[0]) - view.unescapes), 1) : 0;
  const name = /^%B[^^]*\^[A-Z .'-]*\/[A-Z .'-]*\^/.test(tracks) ? 1 : 0;
  const flaws = found.item.warnings.filter(({ code }) => code !== 'ambiguous').length;
  return 4 * wellFormedTracks(found) + name / 4 - (leftovers + levels) / 2 - flaws / 8 - (found.item.problem ? 2 : 0);
}

const JOINED_LINES: Warning = {
  code: 'joined-lines',
  message:
    "A track was broken over lines, and was joined. A space at the break, or a log's own text, could have changed it.",
};

/** Whether joining lines mended one of a swipe's tracks. */
function hasMendedTrack({ item, start, view }: SwipeCandidate, capture: View): boolean {
  const logged = [...item.clear, ...item.masked].flatMap((track) => {
    const at = track ? view.text.indexOf(track.slice(1, -1), start) : -1;
    return track && at >= 0 ? capture.text.slice(...view.span(Math.max(at - 1, start), at + track.length - 1)) : [];
  });
  // A track that was cut must not swallow the next line: a swipe, a log's entry, or what follows a reader's own CR.
  if (/^%.*(?:;\d{6}|\d\d:\d\d:\d\d)/.test(item.clear[0] ?? '') || logged.some((text) => /\r(?!\n)/.test(text)))
    return false;
  return logged.some((text) => /[\n"'`\u200b\u00ad]/.test(text));
}

function scoredClear(each: SwipeCandidate, capture: View): Candidate[] {
  const { item, start, end, view, span } = each;
  if (view.joined && !view.encoding) {
    // The breaks between whole tracks help to tell one swipe from the next, so a view that has them is better.
    if (!hasMendedTrack(each, capture)) return [];
    if (view.joined === 'lines') item.warnings.push(JOINED_LINES);
  }
  // The terminator is left out of the score, or the view in which it takes the most characters would win.
  const tracksEnd = start + view.text.slice(start, end).replace(/[\r\n\x03]+$/, '').length;
  return [{ ...each, score: view.span(start, tracksEnd)[1] - span[0] + clearScore(each) }];
}

function scoredFrame(each: Candidate, source: Source): Candidate {
  const { item, start, end, view, span, score } = each;
  const oneShort = item.problem?.code === 'cut-frame' && start + secureFrameSize(source.input, start, 1) === end + 1;
  if (view.spareDigit && oneShort && end === view.text.length) {
    const message = 'The hex has an odd number of digits: the frame lost one, most often its last.';
    item.problem = { code: 'cut-frame', message };
    // Another view may have filled the gap with a digit from whatever comes next.
    return { ...each, span: [span[0], span[1] + 1], score: 2 * score };
  }
  // Joining lines makes any cut frame a little longer, with whatever the next line holds.
  const isShort = /^(cut-frame|bad-length)$/.test(item.problem?.code ?? '');
  return view.joined && isShort ? { ...each, score: 0.7 * score } : each;
}

/** Corrects the score of a swipe that no checks prove. Gives nothing where this view is the wrong one for it. */
function scored(each: Candidate, source: Source, capture: View): Candidate | Candidate[] {
  if (!isSwipe(each) || each.proof === PROOF.checked) return each;
  if (each.item.format === 'standard') return scoredClear(each, capture);
  if (each.item.format === 'original' || each.item.format === 'enhanced') return scoredFrame(each, source);
  // A report or an envelope holds tracks that another view may find bare, and knows more about them.
  return { ...each, score: each.score + 16 };
}

/** Reads a damaged frame or report again, without what it took from the log's next entry. */
function withinEntry(found: Found, view: View, source: Source, capture: View): Found {
  const { item, start, end, proof } = found;
  if (item.kind !== 'swipe' || !item.problem || item.format === 'standard' || proof !== PROOF.likely) return found;
  const entryEnd = endOfEntry(view, capture, view.span(start, end));
  const [again] = entryEnd === undefined ? [] : findItems(upTo(source, entryEnd), 'framed', start).found;
  return again?.start === start ? again : found;
}

type Findings = { found: Candidate[]; suspects: number };

/** The items of one view that have at least some proof, and how many of its items suggest that it is garbage. */
export function scanView(view: View, window: Window, sought: Sought, least: Found['proof']): Findings {
  const source = sourceOf(view.text, window.scanning);
  const { found, suspects } = findItems(source, sought);
  const candidates = found.flatMap((read) => {
    const each = withinEntry(read, view, source, window.capture);
    const { item, start, end } = each;
    // Even a short track is likely to be real if it is the whole of some hex or base64.
    const isAll = view.encoding && item.kind === 'swipe' && !item.problem && end - start === view.text.length;
    if (isAll) each.proof ||= PROOF.likely;
    if (view.problem) item.problem = withCause(view.problem, item.problem);
    return each.proof >= least ? scored(candidateOf(each, view), source, window.capture) : [];
  });
  // A base64 character can belong to two items.
  return { found: candidates.filter(({ span }) => span[0] >= window.from - 1), suspects };
}
