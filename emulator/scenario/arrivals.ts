import { plural } from '../../protocol/text.ts';
import type { Silence } from '../firmware/silences.ts';
import type { SwipeEntry } from '../journal/swipe-entry.ts';
import { describeFate } from '../journal/warnings.ts';

const MOST_WATCHED = 1000;
const MOST_NAMED = 20;
/** The reader ignored the card because of what the POS did or did not do. Other silences are the scenario's work. */
const SILENCED_BY_POS: (Silence | null)[] = ['not-armed', 'not-authenticated', 'reading-disabled', 'keyboard-disabled'];

interface Watched {
  swipe: SwipeEntry;
  place: string;
  /** The scenario goes on to check that the reader sent nothing. */
  expectsSilence: boolean;
}

function isMissing({ swipe: { fate, loss, reason }, expectsSilence }: Watched): boolean {
  if (fate === 'not-sent') return SILENCED_BY_POS.includes(reason) && !expectsSilence;
  return fate !== 'delivered' && loss !== 'fault' && loss !== 'power';
}

/** Follows a scenario's swipes to the POS. One that the scenario cut with a fault or a power step is not missed. */
export class Arrivals {
  #watched: Watched[] = [];
  #unnamed = 0;

  /** Whether the last swipe waits for a POS to poll the buffer. */
  get awaitsPoll(): boolean {
    return this.#watched.at(-1)?.swipe.fate === 'buffered';
  }

  add(watched: Watched): void {
    if (this.#watched.push(watched) <= 2 * MOST_WATCHED) return;
    // The fate of an old swipe is settled, so a long scenario need not keep it.
    const missing = this.#watched.splice(0, MOST_WATCHED).filter(isMissing);
    this.#unnamed += missing.splice(MOST_NAMED).length;
    this.#watched.unshift(...missing);
  }

  /** A line for each swipe that has not arrived. */
  missing(): string[] {
    const missing = this.#watched.filter(isMissing);
    const more = this.#unnamed + missing.splice(MOST_NAMED).length;
    const lines = missing.map(({ place, swipe }) => `${place}: Swipe ${swipe.number} ${describeFate(swipe)}.`);
    return more > 0 ? [...lines, `${plural(more, 'more swipe')} did not arrive.`] : lines;
  }
}
