import type { LayoutName } from '../../wire/layouts.ts';
import { PROOF } from '../decoded.ts';
import { type Slip, slipsOn, undone } from '../unwrap/keyboard-slips.ts';
import { sliced, type View } from '../unwrap/view.ts';
import {
  type Candidate,
  isChecked,
  isWellFormed,
  placeAmong,
  scanView,
  type Window,
  wellFormedTracks,
} from './candidates.ts';
import type { Effort } from './effort.ts';

/** An account number or cipher text as any layout shows it, or a name in small letters. */
const TYPED_DATA = /\d{8}|[&é"'(è_çà-]{8}|[!@#$%^&*()]{12}|\^[a-z][ -~]{0,40}\^|[\da-fA-FqQ]{40}/g;
/** A swipe has such data within its first `before` characters, and ends within `after` of it. */
const STRETCH = { before: 300, after: 1500 };

function worthOf(candidates: readonly Candidate[]): number {
  return candidates.reduce((total, each) => total + each.score + (isChecked(each) ? 1e4 : 0), 0);
}

/** Whether undoing a slip gave a track that is laid out like a card's, or like the mask of one. */
function showsAccount({ found, view }: Candidate, stretch: View): boolean {
  // Some slip turns any separator into an end sentinel, but then the digits go on after it.
  if (/^\?\d\d/.test(view.text.slice(found.end - 1, found.end + 2))) return false;
  const masked = found.item.kind === 'swipe' && /;\d*\*{4,}\d*=\*+\?/.exec(found.item.masked.join(''))?.[0];
  return wellFormedTracks(found) > 0 || (!!masked && !stretch.text.includes(masked));
}

/** Finds swipes that a host typed with the wrong layout or with Caps Lock on. */
export class SlipSearch {
  readonly #host: LayoutName | undefined;
  readonly #effort: Effort;
  /** The slip that the last spoilt swipe had, which the next is likely to share. */
  #last: Slip | undefined;

  constructor(host: LayoutName | undefined, effort: Effort) {
    this.#host = host;
    this.#effort = effort;
  }

  /** Tries each slip around whatever looks like a card's data and is not yet explained. */
  find(views: readonly View[], known: readonly Candidate[], window: Window): Candidate[] {
    const explained = known.filter((each) => isChecked(each) || isWellFormed(each));
    const mended: Candidate[] = [];
    for (const view of views) {
      if (this.#effort.spent) break;
      if (/[\0\x80-\x9f]/.test(view.text.slice(0, 64))) continue;
      let done = 0;
      for (const { 0: data, index } of view.text.matchAll(TYPED_DATA)) {
        if (this.#effort.spent) break;
        const span = index < done ? undefined : view.span(index, index + data.length);
        if (!span || span[1] <= window.from || placeAmong(explained, span) < 0) continue;
        const stretch = sliced(view, Math.max(index - STRETCH.before, 0), index + STRETCH.after);
        mended.push(...this.#bestIn(stretch, explained, window));
        done = index + STRETCH.before;
      }
    }
    return mended;
  }

  #bestIn(stretch: View, explained: readonly Candidate[], window: Window): Candidate[] {
    const resultOf = (slip: Slip): Candidate[] => {
      const view = undone(stretch, slip);
      this.#effort.read(view ? 2 * view.text.length : 0);
      const { found } = view ? scanView(view, window, 'framed', PROOF.likely) : { found: [] };
      // What was sound as it stood says nothing for the slip.
      const isNew = ({ span }: Candidate): boolean =>
        placeAmong(explained, [span[0], span[0] + 1]) >= 0 || placeAmong(explained, [span[1] - 2, span[1] - 1]) >= 0;
      const kept = found.filter((each) => isNew(each) && (isChecked(each) || showsAccount(each, stretch)));
      if (slip.arrives.get('^') === '')
        for (const {
          found: { item },
        } of kept)
          if (item.kind === 'swipe' && !item.ksn) item.clear[0] = null;
      return kept;
    };
    let best = this.#last ? resultOf(this.#last) : [];
    if (best.some((each) => isChecked(each) || wellFormedTracks(each.found) > 1)) {
      this.#effort.restore();
      return best;
    }
    for (const slip of slipsOn(this.#host)) {
      const found = resultOf(slip);
      if (worthOf(found) <= worthOf(best)) continue;
      best = found;
      this.#last = slip;
    }
    return best;
  }
}
