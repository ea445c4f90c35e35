import { type Decoded, type DecodedSwipe, type Found, PROOF } from '../../../protocol/parse/decoded.ts';
import { firstThat, type Span, type View } from '../unwrap/view.ts';

/** An item that was found in one view of a capture. Other views may have other items in the same place. */
export interface Candidate<Item extends Decoded = Decoded> extends Found<Item> {
  view: View;
  span: Span;
  /** Where two candidates overlap and have the same proof, the one with the higher score is kept. */
  score: number;
  /** Set where the log only shows a part of another swipe again. Its text is accounted for, but it is not reported. */
  duplicate?: boolean;
}

/** What a window of a capture holds. */
export interface Contents {
  /** The view in which the gaps between items are judged: the capture itself, its bytes if it is hex, or what they type. */
  base: View;
  /** In `hex` and `keystrokes`, what nothing explains is junk. In `text` it is passed over, and so is text in `binary`. */
  kind: 'text' | 'binary' | 'hex' | 'keystrokes';
  items: Candidate[];
}

export type SwipeCandidate = Candidate<DecodedSwipe>;

export const isChecked = ({ proof }: Found): boolean => proof === PROOF.checked;
export const isDoubtful = ({ proof }: Found): boolean => proof === PROOF.doubtful;
export const isSwipe = (each: Candidate): each is SwipeCandidate => each.item.kind === 'swipe';
export const isLikelySwipe = (each: Candidate): each is SwipeCandidate => isSwipe(each) && !isDoubtful(each);
export const isEncoded = ({ view }: Candidate): boolean => view.encoding !== undefined || view.isDump === true;

/** A bank card's track 1, a track that holds an account, and a licence's track 1. */
const TRACK_SHAPES = [/^%B[\d ]{12,22}\^[^^]*\^[\d^][^^;]*\?$/, /^;\d{6,}(?:=\d+)*=?\?$/, /^%[A-Z]{2}[^^]*\^[^^]+\^/];

/** How many of a clear swipe's tracks are laid out as banks and licences have them. */
export function wellFormedTracks({ item }: Found): number {
  const isShaped = (track: string | null): boolean => TRACK_SHAPES.some((shape) => shape.test(track ?? ''));
  return item.kind === 'swipe' ? item.clear.filter(isShaped).length : 0;
}

/** Whether an item passed its checks, or is so much like a card that no other view could give a better reading. */
export function isConvincing(found: Found): boolean {
  const { item } = found;
  if (isChecked(found) || item.kind !== 'swipe' || item.problem) return isChecked(found);
  const wanted = item.clear[0]?.startsWith('%B') ? item.clear.slice(0, 2).filter(Boolean).length : 1;
  return wellFormedTracks(found) >= wanted;
}

/** Places an item in the capture. Its first score is how much of the capture it explains. */
export function candidateOf({ item, start, end, proof }: Found, view: View): Candidate {
  const span = view.span(start, end);
  return { item, start, end, proof, view, span, score: span[1] - span[0] };
}

/** Where a span would go in a sorted list of candidates that do not overlap, or -1 if it overlaps one of them. */
export function placeAmong(taken: readonly Candidate[], [start, end]: Span): number {
  const place = firstThat(taken.length, (index) => (taken[index] as Candidate).span[1] > start);
  return (taken[place]?.span[0] ?? end) >= end ? place : -1;
}

/** The best candidates that do not overlap, in their order in the capture. Of equals, the first that was found. */
export function bestOf<Each extends Candidate>(candidates: readonly Each[]): Each[] {
  if (candidates.every(({ span }, index) => (candidates[index - 1]?.span[1] ?? 0) <= span[0])) return [...candidates];
  const ranked = candidates.toSorted((left, right) => right.proof - left.proof || right.score - left.score);
  const best: Each[] = [];
  for (const candidate of ranked) {
    const place = placeAmong(best, candidate.span);
    if (place >= 0) best.splice(place, 0, candidate);
  }
  return best;
}
