// Experiments on a failure: makes its trial smaller while it still fails, and finds the hard cases that it cannot do without.
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import { ksnVaries } from '../../swipe-arbitrary.ts';
import { describe, keyOf, needsRecovery, type Trait } from '../cases/hard-case.ts';
import { caseNamed, TABLE } from '../cases/table.ts';
import { actionsOf, draftOf, plainTrial, type Trial, traitsOf, withOtherCards } from '../cases/trials.ts';
import { troublesAt } from '../cases/troubles.ts';
import { mayBeTiming } from '../judge/expectations.ts';
import { START } from '../play/dialogue.ts';
import type { Outcome } from '../play/play.ts';
import { type Conditions, type Runner, traitsSeenIn } from '../play/runner.ts';
import { MS, type PaceName } from '../timing.ts';

/**
 * A hard case must fail, and its absence pass, in three plays with different cards, so that no chance byte decides. For a
 * POS that reads the KSN they also start at these counters, none of which has a hard case.
 */
const COUNTERS = [undefined, 0x20, 0x40];
/** A trial of more items is a long shift. */
export const SHORT = 8;
/** However long they take, so that a slow POS or a busy machine gets a small failure too. */
const LEAST_TRIES = 16;
/** On a busy machine the POS may get the pieces of a split message in one read after all, which hides its bug. */
const SPLIT_TRIES = 3;

/** What the experiments on one failure share. */
export interface Lab {
  runner: Runner;
  /** Swipes that can be staged to cross one of the POS's commands. */
  crossings: Trait[];
  /** For the plays that are expected to fail. */
  pace: PaceName;
  /** Whether the time for experiments is up. */
  isAbandoned(): boolean;
}

export interface Failed {
  trial: Trial;
  /** The trial fails on any cards, with the other suspects kept off them. If not, it is played byte for byte. */
  general: boolean;
  outcome: Outcome;
}

type Candidate = Omit<Failed, 'outcome'>;
type TurnTest = (turn: number) => Promise<boolean>;

/** A trait, and the index of the item that has it. */
interface Placed {
  trait: Trait;
  place: number;
}

/** Like `Promise.all`, but it rejects only once every play has ended and stopped its POS. */
export async function settled<const All extends readonly unknown[]>(all: All) {
  await Promise.allSettled(all);
  return Promise.all(all);
}

export function play(runner: Runner, candidate: Candidate, pace: PaceName, given: Conditions = {}): Promise<Outcome> {
  const { trial, general } = candidate;
  // With all the time that is allowed, a long shift would never end. Where it has trouble, haste is the greater risk.
  const longest = traitsOf(trial).some(needsRecovery) ? 8 * SHORT : SHORT;
  const name = pace === 'patient' && trial.length > longest ? 'search' : pace;
  return runner.attempt(actionsOf(trial), name, { ...given, avoided: general ? runner.suspects : undefined });
}

const isSplit = ({ row }: Trait): boolean => row.dimension === 'reads';

/** Makes a play that is expected to fail, and makes it again where chance may have hidden the failure. */
export async function tryToFail({ trial }: Candidate, once: () => Promise<Outcome>): Promise<Outcome> {
  let left = trial.length <= SHORT && traitsOf(trial).some(isSplit) ? SPLIT_TRIES : 1;
  let outcome = await once();
  while (!outcome.finding && --left > 0) outcome = await once();
  return outcome;
}

/** Plays the trial with other cards, counters and challenges. Turn 0 is the trial as it is. */
function playVaried(lab: Lab, candidate: Candidate, turn: number, pace = lab.pace): Promise<Outcome> {
  const { runner, isAbandoned } = lab;
  const { reader, habits } = runner.setup;
  const trial = withOtherCards(candidate.trial, turn);
  const free = habits.knowsReader && ksnVaries(reader) && draftOf(traitsOf(trial)).counter === undefined;
  if (free && trial[0]) trial[0].counter ??= COUNTERS[turn];
  const change = { reader: { ...reader, seed: ((reader.seed ?? 0) % 2 ** 31) + turn } };
  return play(runner, { ...candidate, trial }, pace, { isAbandoned, change: turn > 0 ? change : undefined });
}

/** Whether the test holds for each turn of a trial. The turns go side by side as far as there are jobs for them. */
async function inEveryTurn(lab: Lab, { trial, general }: Candidate, test: TurnTest): Promise<boolean> {
  const takesLong = trial.length > SHORT || traitsOf(trial).some(({ row }) => row.name === 'long-lull');
  const turns = general && !takesLong ? [...COUNTERS.keys()] : [0];
  while (turns.length > 0)
    if ((await settled(turns.splice(0, lab.runner.jobs).map(test))).includes(false)) return false;
  return true;
}

function placedIn(trial: Trial): Placed[] {
  return trial.flatMap(({ traits }, place) => traits.map((trait) => ({ trait, place })));
}

/** At least `length` plain swipes, with only these traits on them. */
function withOnly(length: number, traits: Placed[]): Candidate {
  const trial = plainTrial(Math.max(length, ...traits.map(({ place }) => place + 1)));
  for (const { trait, place } of traits) trial[place]?.traits.push(trait);
  return { trial, general: true };
}

function* shorter({ trial, general }: Failed): Generator<Candidate> {
  const { length } = trial;
  for (const size of new Set([1, 2, length >> 1, length - 1])) {
    if (size < 1 || size >= length) continue;
    yield { trial: trial.slice(-size), general };
    yield { trial: trial.slice(0, size), general };
  }
}

function* withFewerTraits(lab: Lab, { trial, outcome, general }: Failed): Generator<Candidate> {
  const { suspects } = lab.runner;
  const [staged, { length }] = [placedIn(trial), trial];
  const others = (each: Placed): Placed[] => staged.filter((other) => other !== each);
  // What came by chance is tried first: it may be the broader case behind one that was staged.
  const byChance = traitsSeenIn(outcome)
    .filter(({ trait }) => !staged.some((each) => keyOf(each.trait) === keyOf(trait)))
    .sort((left, right) => TABLE.indexOf(left.trait.row) - TABLE.indexOf(right.trait.row));
  const likely = byChance.filter(({ trait }) => suspects.has(keyOf(trait)));
  const isSearched = ({ trait }: Placed): number => Number(trait.row.searched === true);
  const alone = [...likely, ...staged].sort((left, right) => isSearched(left) - isSearched(right));
  // Where there was trouble, it is far likelier to be the cause than anything on the cards.
  const troubles = staged.filter(({ trait }) => trait.row.group === 'trouble' || trait.row.group === 'replies');
  // A POS that sets the reader up again after trouble is told 17, which may be what it really cannot take.
  const modes = outcome.sightings.filter(({ command, place }) => command.startsWith('4D') && place !== START);
  for (const trait of modes.flatMap((seen) => troublesAt({ ...seen, state: 'idle' })))
    if (trait.row.name === 'other-status') yield withOnly(1, [{ trait, place: 0 }]);
  if (troubles.length > 0) yield withOnly(length, troubles);
  for (const each of alone) yield withOnly(length, [each]);
  for (const each of staged) yield withOnly(length, others(each));
  for (const each of staged)
    for (const trait of each.trait.row.includes?.(each.trait.value) ?? [])
      yield withOnly(length, [...others(each), { ...each, trait }]);
  if (staged.length === 1 || !general)
    for (const each of byChance.filter(({ trait }) => !general || !trait.row.searched)) yield withOnly(length, [each]);
  // A split swipe takes long enough to cross a poll, and that may be all that the POS fails at.
  if (general && staged.some(({ trait }) => isSplit(trait) && !trait.row.group))
    for (const trait of lab.crossings) yield withOnly(1, [{ trait, place: 1 }]);
  if (general) return;
  yield withOnly(length, staged);
  for (const each of likely) yield withOnly(length, [...staged, each]);
}

/** Smaller trials, the boldest first. Each try starts the POS anew, so there is time for tens of them. */
function* simpler(lab: Lab, failed: Failed): Generator<Candidate> {
  const { trial, outcome, general } = failed;
  const [staged, { length }] = [traitsOf(trial), trial];
  // Plain cards are short, so it may take more of them to fill a buffer.
  if (staged.length > 0 || !general) yield withOnly(Math.max(outcome.swipes.length, 1) * (length > SHORT ? 2 : 1), []);
  if (length > SHORT && staged.length === 0) return;
  yield* shorter(failed);
  if (length <= SHORT && (staged.length > 0 || !general)) yield* withFewerTraits(lab, failed);
}

/** What came after the failure has no part in it. */
export function cutShort(failed: Failed): Failed {
  return { ...failed, trial: failed.trial.slice(0, failed.outcome.place + 1) };
}

async function failsEveryTime(lab: Lab, candidate: Candidate): Promise<Failed | undefined> {
  const outcomes: Outcome[] = [];
  const fails = await inEveryTurn(lab, candidate, async (turn) => {
    outcomes[turn] = await tryToFail(candidate, () => playVaried(lab, candidate, turn));
    return outcomes[turn].finding !== undefined;
  });
  return fails ? cutShort({ ...candidate, outcome: outcomes[0] as Outcome }) : undefined;
}

/** Tells `onSmaller` of each smaller trial that fails, so that the smallest so far is known if the time runs out. */
export async function shrink(lab: Lab, start: Failed, onSmaller: (failed: Failed) => void): Promise<void> {
  const deadline = WALL_CLOCK.now() + MS.shrink;
  const keyFor = ({ trial, general }: Candidate): string =>
    JSON.stringify([general, trial.map(({ traits, seed }) => [seed, traits.map(describe).sort()])]);
  const tried = new Set([keyFor(start)]);
  const smaller = async (failed: Failed): Promise<Failed | undefined> => {
    for (const candidate of simpler(lab, failed)) {
      if (tried.has(keyFor(candidate))) continue;
      // The last one or two cases may be part of broader ones, and are not named until those have been tried.
      const nearlyDone = failed.general && traitsOf(failed.trial).length <= 2;
      const slow = failed.outcome.troubled && failed.trial.length > SHORT;
      if ((tried.add(keyFor(candidate)).size > LEAST_TRIES || slow) && WALL_CLOCK.now() > deadline && !nearlyDone)
        break;
      const next = await failsEveryTime(lab, candidate);
      if (next) return next;
    }
    return undefined;
  };
  for (let next = await smaller(start); next; next = await smaller(next)) onSmaller(next);
}

/** One of the plays lasts `ms` longer, so that a POS which fails after a while anyway is not taken to fail by a slow case. */
function passesEveryTime(lab: Lab, candidate: Candidate, ms = 0): Promise<boolean> {
  const [first, ...rest] = candidate.trial;
  const slowed = { ...candidate, trial: first ? [{ ...first, pauseMs: ms }, ...rest] : rest };
  return inEveryTurn(lab, candidate, async (turn) => {
    const fails = async (pace: PaceName) =>
      (await playVaried(lab, turn === 0 ? slowed : candidate, turn, pace)).finding;
    const finding = await fails(lab.pace);
    // A brief wait may be too short, so it proves nothing against the POS.
    return !finding || (mayBeTiming(finding) && !(await fails('patient')));
  });
}

/** The hard cases without any one of which the trial passes. As many swipes are made, so that only the case differs. */
export async function causesOf(lab: Lab, { trial, general, outcome }: Failed): Promise<Trait[]> {
  const staged = placedIn(trial);
  if (!general) return [];
  if (trial.length > SHORT) {
    const passes = staged.length === 0 && (await passesEveryTime(lab, withOnly(SHORT, [])));
    return passes ? [{ row: caseNamed('long-shift'), value: trial.length }] : [];
  }
  for (const each of staged) {
    const rest = staged.filter((other) => other !== each);
    const length = rest.length > 0 ? trial.length : Math.max(outcome.swipes.length, 1);
    const ms = rest.length === 0 && (outcome.troubled || outcome.cues.length > 0) ? outcome.ms : 0;
    if (!(await passesEveryTime(lab, withOnly(length, rest), ms))) return [];
  }
  return traitsOf(trial);
}
