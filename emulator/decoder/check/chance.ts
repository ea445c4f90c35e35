import { PROOF } from '../../../protocol/parse/decoded.ts';
import type { Candidate, Contents } from '../find/candidates.ts';
import type { View } from '../unwrap/view.ts';

// `;1?` is a track where a reader's output is all there is, and punctuation in a log or in noise. So an item that has
// no proof of its own is judged by what surrounds it.

/** What a preamble and a postamble can put around each swipe, and a prompt or a note around all of them. */
const SLACK = { each: 40, all: 200 };
const SHORTEST_LINE = 7;

const isSwipe = ({ found }: Candidate): boolean => found.item.kind === 'swipe';
const isDoubtful = ({ found }: Candidate): boolean => found.proof === PROOF.doubtful;

interface Surroundings extends Contents {
  /** Little but swipes is there. */
  dense: boolean;
  /** No swipe has more proof. */
  alone: boolean;
  captureLength: number;
}

/** One byte in forty of any noise is an ACK or a NAK. A true one has a message or nothing on both sides. */
function strayStatuses(base: View, items: readonly Candidate[]): Set<Candidate> {
  const strays = new Set<Candidate>();
  const mark = (each: Candidate, other: Candidate | undefined, gap: () => string): void => {
    const { item, start, end } = each.found;
    if (item.kind !== 'reply' || end - start > 1) return;
    if ((other && strays.has(other)) || /[^\0\s -~]/.test(gap())) strays.add(each);
  };
  const own = items.filter(({ view }) => view === base);
  for (const [index, each] of own.entries())
    mark(each, own[index - 1], () => base.text.slice(own[index - 1]?.found.end, each.found.start));
  for (const [index, each] of [...own.entries()].reverse())
    mark(each, own[index + 1], () => base.text.slice(each.found.end, own[index + 1]?.found.start));
  return strays;
}

function isDense({ base, items }: Contents): boolean {
  const own = items.filter((each) => each.view === base && isSwipe(each));
  const covered = own.reduce((total, { found }) => total + found.end - found.start, 0);
  const rest = base.text.replace(/[\0\s]+/g, '').length - covered;
  return rest <= SLACK.all + SLACK.each * items.filter((each) => isSwipe(each) || !isDoubtful(each)).length;
}

function standsLikeOutput({ found, span }: Candidate, around: Surroundings): boolean {
  const { base, kind, dense, alone } = around;
  const { item, start, end } = found;
  if (item.kind !== 'swipe' || item.problem) return kind !== 'text' || (alone && dense);
  const before = base.text.charAt(start - 1);
  const ended = /[\r\n\x03]/.test(base.text.charAt(end - 1)) || span[1] === around.captureLength;
  if (ended && /^[\r\n]?$/.test(before) && (dense || end - start >= SHORTEST_LINE)) return true;
  return dense && (alone || kind !== 'text' || (ended && !/\w/.test(before)));
}

/** The items that are more than chance. */
export function withoutChance(contents: Contents, capture: View): Candidate[] {
  const { base, items } = contents;
  if (!items.some(isDoubtful)) return items;
  const alone = !items.some((each) => isSwipe(each) && !isDoubtful(each));
  const around = { ...contents, dense: isDense(contents), alone, captureLength: capture.text.length };
  const strays = strayStatuses(base, items);
  return items.filter(
    (each) => !isDoubtful(each) || (each.view === base && !strays.has(each) && standsLikeOutput(each, around)),
  );
}
