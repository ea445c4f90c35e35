import { ManualClock } from '../../firmware/clock.ts';
import type { Parts } from '../../reader/parts.ts';
import { pause, WALL_CLOCK } from '../../system/wall-clock.ts';

const STEP_MS = 1;
/** A page's timeouts for a swipe are well below this, and a test on the manual clock does not expect to wait. */
const LONGEST_MANUAL_PAUSE_MS = 2000;

/** Keeps output moving in step with the page's time, though the reader's clock be manual or its timers fake. */
export class LineTime {
  readonly #parts: Parts;
  readonly #advanceTimers: ((ms: number) => unknown) | undefined;
  #pageNow = WALL_CLOCK.now();
  #readerNow: number;
  /** How far the reader is behind the page. */
  #lag = 0;

  constructor(parts: Parts, advanceTimers: ((ms: number) => unknown) | undefined) {
    this.#parts = parts;
    this.#advanceTimers = advanceTimers;
    this.#readerNow = parts.clock.now();
  }

  /** Lets a moment pass. */
  async step(): Promise<void> {
    const { clock, line, dispatcher } = this.#parts;
    await (this.#advanceTimers ?? pause)(STEP_MS);
    const pageNow = this.#advanceTimers ? this.#pageNow + STEP_MS : WALL_CLOCK.now();
    this.#lag += pageNow - this.#pageNow - (clock.now() - this.#readerNow);
    this.#pageNow = pageNow;
    if (clock instanceof ManualClock) {
      // From timer to timer, so that the clock ends at the same time on every run.
      while (line.flowing && this.#lag >= Math.min(clock.msToNextTimer, LONGEST_MANUAL_PAUSE_MS)) {
        const ms = clock.msToNextTimer;
        this.#lag = Math.max(this.#lag - ms, 0);
        dispatcher.span(() => clock.advance(ms));
      }
    } else {
      const ms = Math.max(Math.floor(this.#lag), 0);
      this.#lag -= ms;
      line.skip(ms);
    }
    this.#readerNow = clock.now();
    this.#lag = Math.max(this.#lag, -STEP_MS);
  }
}
