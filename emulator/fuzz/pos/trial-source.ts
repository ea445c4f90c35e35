import * as fc from 'fast-check';
import { fromHex } from '../../../protocol/bytes.ts';
import { counterOf, KEY_LIFETIME, ordinalOf } from '../../../protocol/security/ksn.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import { keyOrdinals } from '../reader-arbitraries.ts';
import { ksnVaries } from '../swipe-arbitrary.ts';
import type { Habits } from './habits.ts';
import { PLAIN_TRIAL } from './simpler.ts';
import { type Action, type Draw, draws, type SwipeAction, type Trial, type Variety } from './trials.ts';
import { mishapsOf } from './troubles.ts';

const BATCH = 100;
const MOST_LANDMARKS = 60;
/** Keys that are left at the end, for those that a program's own authentication uses up. */
const SPARE_KEYS = 64;
/** With trouble, one run in this many has none. */
const CALM_EVERY = 3;

interface Plan {
  /** The swipe that trouble may strike. */
  first: SwipeAction;
  /** What comes before the last swipe where there is no trouble. */
  lead: Action[];
  last: SwipeAction;
}

/** The trial of every run. A run can be asked for again, and is then the same. */
export class TrialSource {
  readonly #variety: Variety;
  readonly #arbitrary: fc.Arbitrary<Draw>;
  readonly #runs: number;
  readonly #seed: number;
  readonly #lifetime: number;
  readonly #fixedOrdinal: number | undefined;
  readonly #landmarks: number[];
  #batch: { index: number; plans: Plan[] } | undefined;

  constructor(variety: Variety, reader: ReaderOptions, runs: number, seed: number) {
    this.#variety = variety;
    this.#arbitrary = draws(variety);
    this.#runs = runs;
    this.#seed = seed;
    this.#lifetime = reader.keyLifetime ?? KEY_LIFETIME;
    this.#fixedOrdinal = ksnVaries(reader) ? undefined : ordinalOf(counterOf(fromHex(reader.ksn as string)));
    const numRuns = Math.min(Math.ceil(runs / 2), MOST_LANDMARKS);
    const drawn = fc.sample(keyOrdinals(Math.ceil(0.7 * this.#lifetime)), { numRuns, seed: seed | 0, unbiased: true });
    this.#landmarks = [1, ...drawn.sort((left, right) => left - right)];
  }

  /**
   * The counter only goes up, as a real one does, since a program may refuse a KSN that it has seen. The early runs
   * visit the hard counters, and the rest spread over what is left.
   */
  ordinalAt(run: number, current = 1): number {
    const step = Math.max(Math.floor((this.#lifetime - SPARE_KEYS - current) / (this.#runs - run + 1)), 0);
    return this.#fixedOrdinal ?? Math.max(this.#landmarks[run] ?? current + step, current);
  }

  /** Only a sound swipe after damage or trouble shows that the program has recovered, so every run ends in one. */
  trialAt(run: number, current: number, habits: Habits): Trial {
    const ordinal = this.ordinalAt(run, current);
    // A plain card tells a program that is not ready from one that has a bug, and shows which commands it sends.
    if (run === 0) return { ...PLAIN_TRIAL, ordinal };
    const index = Math.floor(run / BATCH);
    if (this.#batch?.index !== index) this.#batch = { index, plans: this.#plansOf(index) };
    const { first, lead, last } = this.#batch.plans[run % BATCH] as Plan;
    const mishaps = this.#isCalm(run) ? [] : mishapsOf(this.#variety.troubles, first, habits, Math.abs(this.#seed | 0));
    const mishap = mishaps[(run - Math.ceil(run / CALM_EVERY)) % mishaps.length];
    const actions = [...(mishap?.actions ?? lead), last];
    return mishap?.trouble === 'last-key'
      ? { ordinal: this.#lifetime, actions, outOfKeys: true }
      : { ordinal, actions };
  }

  #isCalm(run: number): boolean {
    return this.#variety.troubles.length === 0 || run % CALM_EVERY === 0;
  }

  #plansOf(batch: number): Plan[] {
    const { faults, typedAt } = this.#variety;
    const firstRun = batch * BATCH;
    const seed = (this.#seed + 7919 * batch) | 0;
    const drawn = fc.sample(this.#arbitrary, { numRuns: Math.min(BATCH, this.#runs - firstRun), seed, unbiased: true });
    // Kinds of damage take turns. Left to chance, one would often stay untried for a long time.
    let turn = Math.abs(seed);
    return drawn.map(({ swipes: [first, last], both, damages }, place) => {
      const damage = damages?.[turn % damages.length];
      if (damage && this.#isCalm(firstRun + place)) turn++;
      const gap = faults === 'all' || typedAt ? 'recovery' : first.gap;
      const lead = damage ? [{ ...first, faults: [...first.faults, ...damage], gap }] : both ? [first] : [];
      return { first, lead, last: { ...last, gap: 'answer' } };
    });
  }
}
