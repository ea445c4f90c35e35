import { WALL_CLOCK } from '../../system/wall-clock.ts';
import { keyOf, type Trait } from './dimension.ts';
import { mayBeTiming } from './expectations.ts';
import type { Outcome } from './player.ts';
import { type Runner, tracesOf } from './runner.ts';
import { caseNamed, TABLE } from './table.ts';
import { MS, type PaceName } from './timing.ts';
import { actionsOf, plainTrial, resalted, type Trial } from './trials.ts';

/** On how many different cards a hard case must fail, and its absence pass. Fewer would let a chance byte decide. */
const CARDS = 3;
/** A trial of more items is a long shift. */
export const SHORT = 8;
/** However long they take, so that a slow POS or a busy machine gets a small failure too. */
const LEAST_TRIES = 16;

export interface Failed {
  trial: Trial;
  /** The trial fails on any cards, with the other suspects kept off them. If not, it is played byte for byte. */
  general: boolean;
  outcome: Outcome;
}

type Candidate = Omit<Failed, 'outcome'>;

export function play(runner: Runner, { trial, general }: Candidate, pace: PaceName): Promise<Outcome> {
  // With all the time that is allowed, a long shift would never end.
  const name = pace === 'patient' && trial.length > SHORT ? 'search' : pace;
  return runner.attempt(actionsOf(trial), name, general ? runner.suspects : undefined);
}

/** A trial that takes long is played once. */
function turnsOf({ trial, general }: Candidate): number {
  return general && trial.length <= SHORT && !actionsOf(trial).some(({ type }) => type === 'lull') ? CARDS : 1;
}

function traitsOf(trial: Trial): { trait: Trait; place: number }[] {
  return trial.flatMap(({ traits }, place) => traits.map((trait) => ({ trait, place })));
}

function holding(length: number, traits: { trait: Trait; place: number }[]): Candidate {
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

/** Smaller trials, the boldest first. Each try starts the POS anew, so there is time for tens of them. */
function* simpler(failed: Failed, suspects: ReadonlySet<string>): Generator<Candidate> {
  const { trial, outcome, general } = failed;
  const [staged, { length }] = [traitsOf(trial), trial];
  // Plain cards are short, so it may take more of them to fill a buffer.
  if (staged.length > 0 || !general) yield holding(outcome.swipes.length * (length > SHORT ? 2 : 1), []);
  if (length > SHORT && staged.length === 0) return;
  yield* shorter(failed);
  if (length <= SHORT && (staged.length > 0 || !general)) yield* withFewerTraits(failed, suspects);
}

function* withFewerTraits({ trial, outcome, general }: Failed, suspects: ReadonlySet<string>): Generator<Candidate> {
  const [staged, { length }] = [traitsOf(trial), trial];
  // What came unasked is tried first: it may be the broader case behind one that was staged.
  const unasked = tracesOf(outcome)
    .filter(({ trait }) => !staged.some((each) => keyOf(each.trait) === keyOf(trait)))
    .sort((left, right) => TABLE.indexOf(left.trait.row) - TABLE.indexOf(right.trait.row));
  const likely = unasked.filter(({ trait }) => suspects.has(keyOf(trait)));
  const isSearched = ({ trait }: (typeof likely)[number]): number => Number(trait.row.searched === true);
  for (const each of [...likely, ...staged].sort((left, right) => isSearched(left) - isSearched(right)))
    yield holding(length, [each]);
  for (const each of staged)
    yield holding(
      length,
      staged.filter((other) => other !== each),
    );
  if (staged.length === 1 || !general)
    for (const each of unasked.filter(({ trait }) => !general || !trait.row.searched)) yield holding(length, [each]);
  if (general) return;
  yield holding(length, staged);
  for (const each of likely) yield holding(length, [...staged, each]);
}

async function failsEveryTime(runner: Runner, candidate: Candidate): Promise<Failed | undefined> {
  let first: Outcome | undefined;
  for (let turn = 0; turn < turnsOf(candidate); turn++) {
    const outcome = await play(runner, { ...candidate, trial: resalted(candidate.trial, turn) }, 'brief');
    if (!outcome.finding) return undefined;
    first ??= outcome;
  }
  return cutShort({ ...candidate, outcome: first as Outcome });
}

/** What came after the failure has no part in it. */
export function cutShort(failed: Failed): Failed {
  const { swipes, finding } = failed.outcome;
  const reached = (swipes.at(-1)?.action.place ?? Number.POSITIVE_INFINITY) + (finding?.kind === 'stuck' ? 2 : 1);
  return { ...failed, trial: failed.trial.slice(0, reached) };
}

/** Gives each smaller trial that failed, the smallest first. */
export async function shrink(runner: Runner, start: Failed): Promise<Failed[]> {
  const deadline = WALL_CLOCK.now() + MS.shrink;
  const tried = new Set<string>();
  const chain = [start];
  const smaller = async (failed: Failed): Promise<Failed | undefined> => {
    for (const candidate of simpler(failed, runner.suspects)) {
      const items = candidate.trial.map(({ traits, salt }) => [
        salt,
        traits.map(({ row, value }) => [row.name, value]),
      ]);
      const key = JSON.stringify([candidate.general, items]);
      if (tried.has(key)) continue;
      // A last case may be part of a broader one, and is not named until those have been tried.
      const last = failed.general && traitsOf(failed.trial).length === 1;
      if (tried.add(key).size > LEAST_TRIES && WALL_CLOCK.now() > deadline && !last) break;
      const next = await failsEveryTime(runner, candidate);
      if (next) return next;
    }
    return undefined;
  };
  for (let next = await smaller(start); next; next = await smaller(next)) chain.unshift(next);
  return chain;
}

async function passesEveryTime(runner: Runner, candidate: Candidate): Promise<boolean> {
  for (let turn = 0; turn < turnsOf(candidate); turn++) {
    const varied = { ...candidate, trial: resalted(candidate.trial, turn) };
    const { finding } = await play(runner, varied, 'brief');
    // A brief wait may be too short, so it proves nothing against the POS.
    if (finding && (!mayBeTiming(finding) || (await play(runner, varied, 'patient')).finding)) return false;
  }
  return true;
}

/** The hard cases without any one of which the trial passes. As many swipes are made, so that only the case differs. */
export async function causesOf(runner: Runner, { trial, general, outcome }: Failed): Promise<Trait[]> {
  const staged = traitsOf(trial);
  if (!general) return [];
  if (trial.length > SHORT) {
    const passes = staged.length === 0 && (await passesEveryTime(runner, holding(SHORT, [])));
    return passes ? [{ row: caseNamed('long-shift'), value: trial.length }] : [];
  }
  for (const each of staged) {
    const rest = staged.filter((other) => other !== each);
    const length = rest.length > 0 ? trial.length : Math.max(outcome.swipes.length, 1);
    if (!(await passesEveryTime(runner, holding(length, rest)))) return [];
  }
  return staged.map(({ trait }) => trait);
}
