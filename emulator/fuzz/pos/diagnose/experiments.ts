// The two questions that are asked about a failure: does a trial fail every time, and does it pass every time?
// "Every time" means in three variants with different cards, counters and challenges, so that no chance byte decides.
import { ksnVaries } from '../../swipe-arbitrary.ts';
import { isSplit, needsRecovery, type Trait } from '../cases/hard-case.ts';
import { LONG_LULL } from '../cases/table.ts';
import { actionsOf, draftOf, SHORT_TRIAL, type Trial, traitsOf, withOtherCards } from '../cases/trials.ts';
import { type Finding, mayBeTiming } from '../judge/expectations.ts';
import type { Outcome } from '../play/play.ts';
import type { Conditions, Runner } from '../play/runner.ts';
import type { PaceName } from '../timing.ts';

const VARIANTS = [0, 1, 2];
/** A variant's counter is this many times its number, which gives KSNs that have no hard case. */
const COUNTER_STEP = 0x20;
/** Whether the pieces of a split message, or a late reply and the next, come in one read is a race that can hide a bug. */
const isRacy = (trait: Trait): boolean => isSplit(trait) || trait.row.name === 'late-reply';
const RACY_TRIES = 3;

/** What the experiments on one failure share. */
export interface Lab {
  runner: Runner;
  /** Swipes that can be staged to cross one of the POS's commands. */
  crossings: Trait[];
  /** For the plays that are expected to fail. */
  pace: PaceName;
  /** Whether the time for experiments is up, and whether the later time for confirming what they found is. */
  isLate(): boolean;
  isOver(): boolean;
}

export interface Candidate {
  trial: Trial;
  /** Its traits alone are to fail, on any cards and with other suspect cases kept off. If not, it is played byte for byte. */
  onAnyCard: boolean;
}

export interface Failed extends Candidate {
  outcome: Outcome;
  /** The cases that experiments have shown it to need, and another value of one with which it passes. */
  causes?: Trait[];
  passingValue?: Trait;
}

/** Like `Promise.all`, but it rejects only once every play has ended and stopped its POS. */
export async function allEnded<const All extends readonly unknown[]>(all: All) {
  await Promise.allSettled(all);
  return Promise.all(all);
}

/** Plays a candidate once. Above 8 items, or 64 with damage or trouble, `patient` would take too long and `search` is used. */
export function play(runner: Runner, candidate: Candidate, pace: PaceName, given: Conditions = {}): Promise<Outcome> {
  const { trial, onAnyCard } = candidate;
  const longest = traitsOf(trial).some(needsRecovery) ? 8 * SHORT_TRIAL : SHORT_TRIAL;
  const name = pace === 'patient' && trial.length > longest ? 'search' : pace;
  return runner.attempt(actionsOf(trial), name, { ...given, avoided: onAnyCard ? runner.suspects : undefined });
}

/** Makes a play that is expected to fail, and makes it again where chance may have hidden the failure. */
export async function tryToFail({ trial }: Candidate, once: () => Promise<Outcome>): Promise<Outcome> {
  let left = trial.length <= SHORT_TRIAL && traitsOf(trial).some(isRacy) ? RACY_TRIES : 1;
  let outcome = await once();
  while (!outcome.finding && --left > 0) outcome = await once();
  return outcome;
}

/** Variant 0 is the trial as it is. */
export function playVariant(lab: Lab, candidate: Candidate, variant: number, pace = lab.pace): Promise<Outcome> {
  const { runner, isLate: isAbandoned } = lab;
  const { reader, habits } = runner.setup;
  if (variant === 0) return play(runner, candidate, pace, { isAbandoned });
  const trial = withOtherCards(candidate.trial, variant);
  const mayMoveCounter = habits.knowsReader && ksnVaries(reader) && draftOf(traitsOf(trial)).counter === undefined;
  if (mayMoveCounter && trial[0]) trial[0].counter ??= variant * COUNTER_STEP;
  const change = { reader: { ...reader, seed: ((reader.seed ?? 0) % 2 ** 31) + variant } };
  return play(runner, { ...candidate, trial }, pace, { isAbandoned, change });
}

/**
 * Gives the outcomes, if `test` gives one for every variant. They go side by side as far as there are jobs for them.
 * A trial that takes long has only the first.
 */
async function inEveryVariant(lab: Lab, candidate: Candidate, test: (variant: number) => Promise<Outcome | false>) {
  const { trial, onAnyCard } = candidate;
  const takesLong = trial.length > SHORT_TRIAL || traitsOf(trial).some(({ row }) => row === LONG_LULL);
  const left = VARIANTS.slice(0, onAnyCard && !takesLong ? undefined : 1);
  const outcomes: (Outcome | false)[] = [];
  while (left.length > 0 && !outcomes.includes(false))
    outcomes.push(...(await allEnded(left.splice(0, lab.runner.setup.jobs).map(test))));
  return outcomes.includes(false) ? undefined : (outcomes as Outcome[]);
}

/** The items after the one that failed are left out, but for one that chose the reader which the POS started with. */
export function failedWith({ trial, onAnyCard }: Candidate, outcome: Outcome): Failed {
  const last = trial.findLastIndex(({ traits }, place) => place <= outcome.place || draftOf(traits).otherReader);
  return { trial: trial.slice(0, last + 1), onAnyCard, outcome };
}

/** One bug can show in many ways, but a crash or a leak that turns into something else is taken to be another bug. */
export async function failsEveryTime(lab: Lab, candidate: Candidate, like: Failed): Promise<Failed | undefined> {
  const { kind } = like.outcome.finding as Finding;
  const outcomes = await inEveryVariant(lab, candidate, async (variant) => {
    const outcome = await tryToFail(candidate, () => playVariant(lab, candidate, variant));
    return (kind === 'crash' || kind === 'leak' ? outcome.finding?.kind === kind : !!outcome.finding) && outcome;
  });
  return outcomes && failedWith(candidate, outcomes[0] as Outcome);
}

/**
 * Variant 0 gets a pause of `ms`, to last as long as the failing play. A POS that fails with time alone then fails here
 * too, and no case is blamed.
 */
export function passesEveryTime(lab: Lab, candidate: Candidate, ms = 0): Promise<Outcome[] | undefined> {
  const slowed = candidate.trial.map((item, place) => (place === 0 ? { ...item, pauseMs: ms } : item));
  return inEveryVariant(lab, candidate, async (variant) => {
    const played = variant === 0 ? { ...candidate, trial: slowed } : candidate;
    let outcome = await playVariant(lab, played, variant);
    // The lab's waits may be too short for an answer, or for the command that a trap waits for.
    if (outcome.finding ? mayBeTiming(outcome.finding) : outcome.missed.length > 0)
      outcome = await playVariant(lab, played, variant, 'patient');
    return !outcome.finding && outcome;
  });
}
