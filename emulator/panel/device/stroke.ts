import type { Motion } from '../../training/practice-pos.ts';

interface Sample {
  /** In card lengths from the read head, so the stripe passes it between -0.5 and 0.5. */
  x: number;
  ms: number;
}

const CARD_INCHES = 3.375;
const FASTEST = 1000;
/** A card that only touches the slot is not a swipe. */
const LEAST_DEPTH = 0.2;

/** Turns the path of a dragged card into swipes. */
export class Stroke {
  #last: Sample | undefined;
  #entry: { side: number; ms: number; depth: number } | undefined;

  move(sample: Sample): Motion | undefined {
    const last = this.#last;
    this.#last = sample;
    if (!last) return undefined;
    const timeAt = (x: number): number => last.ms + ((sample.ms - last.ms) * (x - last.x)) / (sample.x - last.x);
    const side = Math.sign(last.x);
    if (!this.#entry && Math.abs(last.x) >= 0.5 && sample.x * side < 0.5)
      this.#entry = { side, ms: timeAt(side / 2), depth: 0 };
    const entry = this.#entry;
    if (!entry) return undefined;
    const depth = 0.5 - sample.x * entry.side;
    entry.depth = Math.min(Math.max(entry.depth, depth), 1);
    if (depth >= 1) return this.#finish(timeAt(-entry.side / 2));
    return depth <= 0 ? this.#finish(sample.ms) : undefined;
  }

  /** The card was let go, or left the slot. */
  end(): Motion | undefined {
    const ms = this.#last?.ms ?? 0;
    this.#last = undefined;
    return this.#finish(ms);
  }

  #finish(ms: number): Motion | undefined {
    const entry = this.#entry;
    this.#entry = undefined;
    if (!entry || entry.depth < LEAST_DEPTH) return undefined;
    const speed = Math.min(Math.max((1000 * CARD_INCHES * entry.depth) / (ms - entry.ms), 0.1), FASTEST);
    return {
      direction: entry.side < 0 ? 'forward' : 'reverse',
      speed: Math.round(10 * speed) / 10,
      partial: entry.depth < 1,
    };
  }
}
