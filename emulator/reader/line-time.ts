import { ManualClock } from '../firmware/clock.ts';
import { type Parts, partsOf } from './parts.ts';
import type { Reader } from './types.ts';

/** A page's timeouts for a swipe are well below this, and a test on the manual clock does not expect to wait. */
const LONGEST_MANUAL_PAUSE_MS = 2000;
/** A stall between the readings of the two clocks looks like a lead, and is made up for at the next step. */
const LONGEST_LEAD_MS = 50;

/** Keeps output moving in step with the page's time, though the reader's clock be manual or its timers fake. */
export class LineTime {
  readonly #parts: Parts;
  #pageNow: number;
  #readerNow: number;
  /** How far the reader is behind the page. */
  #lag = 0;

  constructor(reader: Reader, pageNow: number) {
    this.#parts = partsOf(reader);
    this.#pageNow = pageNow;
    this.#readerNow = this.#parts.clock.now();
  }

  /** Whether the LED is off, and needs only time to turn green. */
  get busy(): boolean {
    const { line } = this.#parts;
    return line.busy && line.flow === 'flowing';
  }

  catchUp(pageNow: number): void {
    const { clock, line, dispatcher } = this.#parts;
    const readerNow = clock.now();
    this.#lag += pageNow - this.#pageNow - (readerNow - this.#readerNow);
    [this.#pageNow, this.#readerNow] = [pageNow, readerNow];
    if (clock instanceof ManualClock) {
      // From timer to timer, so that the clock ends at the same time on every run.
      while (line.flow === 'flowing' && this.#lag >= Math.min(clock.msToNextTimer, LONGEST_MANUAL_PAUSE_MS)) {
        const ms = clock.msToNextTimer;
        this.#lag = Math.max(this.#lag - ms, 0);
        dispatcher.span(() => clock.advance(ms));
      }
      this.#readerNow = clock.now();
    } else {
      const ms = Math.max(Math.floor(this.#lag), 0);
      this.#lag -= ms;
      line.skip(ms);
    }
    this.#lag = Math.max(this.#lag, -LONGEST_LEAD_MS);
  }
}
