// Makes a failed trial smaller while it still fails, and finds the hard cases that it cannot do without.
// Each candidate costs a few starts of the POS, so there is time for only tens of them, and the boldest come first.
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import { describe, isSplit, isTrouble, keyOf, otherValueOf, type Trait } from '../cases/hard-case.ts';
import { firstOf, TABLE } from '../cases/table.ts';
import { plainTrial, SHORT_TRIAL, type Trial, traitsOf } from '../cases/trials.ts';
import { troublesAt } from '../cases/troubles.ts';
import { START } from '../play/dialogue.ts';
import { type TraitAt, traitsSeenIn } from '../play/runner.ts';
import { MS } from '../timing.ts';
import { type Candidate, type Failed, failsEveryTime, type Lab, passesEveryTime, playVariant } from './experiments.ts';

/** This many candidates are tried however long they take, so that a slow POS gets a small failure too. */
const LEAST_TRIES = 16;

function stagedIn(trial: Trial): TraitAt[] {
  return trial.flatMap(({ traits }, place) => traits.map((trait) => ({ trait, place })));
}

/** At least `length` plain swipes, with only these traits on them. */
function withOnly(length: number, traits: TraitAt[]): Candidate {
  const trial = plainTrial(Math.max(length, ...traits.map(({ place }) => place + 1)));
  for (const { trait, place } of traits) trial[place]?.traits.push(trait);
  return { trial, onAnyCard: true };
}

function* withFewerItems({ trial, onAnyCard }: Failed): Generator<Candidate> {
  for (const size of new Set([1, 2, trial.length >> 1, trial.length - 1])) {
    if (size < 1 || size >= trial.length) continue;
    yield { trial: trial.slice(-size), onAnyCard };
    yield { trial: trial.slice(0, size), onAnyCard };
  }
}

/** The cases that a play had though they were not staged, and those of them that have never been in a pass. */
function unstagedIn({ runner }: Lab, { trial, outcome }: Failed): Record<'byChance' | 'suspects', TraitAt[]> {
  const byChance = traitsSeenIn(outcome)
    .filter(({ trait }) => !traitsOf(trial).map(keyOf).includes(keyOf(trait)))
    .sort((left, right) => TABLE.indexOf(left.trait.row) - TABLE.indexOf(right.trait.row));
  return { byChance, suspects: byChance.filter(({ trait }) => runner.suspects.has(keyOf(trait))) };
}

/** Sets of traits that may be all that the failure needs. Some were not staged, but came with those that were. */
function* likelyCauses(lab: Lab, failed: Failed): Generator<TraitAt[]> {
  const { trial, outcome, onAnyCard } = failed;
  const staged = stagedIn(trial);
  const others = (each: TraitAt): TraitAt[] => staged.filter((other) => other !== each);
  const { byChance, suspects } = unstagedIn(lab, failed);

  // 1. After trouble a POS may set OPOS/JPOS mode again (command 4D) and get status 17, "already in that mode". Try that status alone.
  const modes = outcome.sightings.filter(({ command, place }) => command.startsWith('4D') && place !== START);
  for (const trait of modes.flatMap((seen) => troublesAt({ ...seen, state: 'idle' })))
    if (trait.row.name === 'other-status') yield [{ trait, place: 0 }];
  // 2. Trouble and odd replies, which are far likelier to be the cause than anything on the cards.
  const inDialogue = staged.filter(({ trait }) => isTrouble(trait) || trait.row.group === 'replies');
  if (inDialogue.length > 0) yield inDialogue;
  // 3. Each case alone. Those that need a search for a card take long, and go last.
  const slowness = ({ trait }: TraitAt): number => (trait.row.bySeed ? 1 : 0);
  yield* [...suspects, ...staged].sort((left, right) => slowness(left) - slowness(right)).map((each) => [each]);
  // 4. All but one, and then all with one made simpler, such as a swap of readers made into a plain unplug.
  yield* staged.map(others);
  for (const each of staged)
    for (const trait of each.trait.row.includes?.(each.trait.value) ?? []) yield [...others(each), { ...each, trait }];
  if (!onAnyCard) {
    // 5. No cause has been found yet, so whatever else the cards had is tried, alone and with what was staged.
    yield* [...byChance.map((each) => [each]), staged, ...suspects.map((each) => [...staged, each])];
  } else if (staged.length === 1) {
    // 6. The last case may work through a broader one: a long track makes a long frame, and a split lets a swipe cross a poll.
    yield* byChance.filter(({ trait }) => !trait.row.bySeed).map((each) => [each]);
    if (traitsOf(trial).some(isSplit)) yield* lab.crossings.map((trait) => [{ trait, place: 1 }]);
  }
}

function* candidatesFor(lab: Lab, failed: Failed): Generator<Candidate> {
  const { trial, outcome, onAnyCard } = failed;
  const [isLong, isPlain] = [trial.length > SHORT_TRIAL, onAnyCard && traitsOf(trial).length === 0];
  // Plays with trouble take longest, so the trouble is at once tried without all that is on the cards.
  const troubles = stagedIn(trial).filter(({ trait }) => isTrouble(trait));
  if (!onAnyCard && !isLong && troubles.length > 0) yield withOnly(trial.length, troubles);
  // Plain cards are short, so it may take more of them to fill a buffer.
  if (!isPlain) yield withOnly(Math.max(outcome.swipes.length, 1) * (isLong ? 2 : 1), []);
  if (!(isLong && isPlain)) yield* withFewerItems(failed);
  if (!isLong && !isPlain) for (const traits of likelyCauses(lab, failed)) yield withOnly(trial.length, traits);
}

/** Yields each smaller trial that fails, so that the smallest so far is known if the time runs out. */
export async function* shrink(lab: Lab, start: Failed): AsyncGenerator<Failed> {
  const deadline = WALL_CLOCK.now() + MS.shrink;
  const identityOf = ({ trial, onAnyCard }: Candidate): string =>
    JSON.stringify([onAnyCard, trial.map(({ traits, seed }) => [seed, traits.map(describe).sort()])]);
  const tried = new Set([identityOf(start)]);
  const firstThatFails = async (failed: Failed): Promise<Failed | undefined> => {
    // The last one or two cases may be part of broader ones, and must not be named until those have been tried.
    const isNearlyDone = failed.onAnyCard && traitsOf(failed.trial).length <= 2;
    // Where the runs are counted, the machine's speed does not decide how far a short trial is shrunk either.
    const mustFinish = isNearlyDone || (lab.runner.setup.runs && failed.trial.length <= SHORT_TRIAL);
    const isSlow = failed.outcome.troubled && failed.trial.length > SHORT_TRIAL;
    for (const candidate of candidatesFor(lab, failed)) {
      if (tried.has(identityOf(candidate))) continue;
      if (WALL_CLOCK.now() > deadline && !mustFinish && (isSlow || tried.size >= LEAST_TRIES)) break;
      tried.add(identityOf(candidate));
      const smaller = await failsEveryTime(lab, candidate, failed);
      if (smaller) return smaller;
    }
    return undefined;
  };
  for (let next = await firstThatFails(start); next; next = await firstThatFails(next)) yield next;
}

/**
 * One value brings more than its case says: a fixed text has a fixed length, and so a fixed check byte. So where another
 * value passes, the bytes that no card seed could keep out of the failure are tried as its cause.
 */
async function withValueTried(lab: Lab, failed: Failed, { trait, place }: TraitAt): Promise<Failed> {
  const alone = (each: Trait): Candidate => withOnly(failed.trial.length, [{ trait: each, place }]);
  const other = otherValueOf(trait);
  if (!other || (await playVariant(lab, alone(other), 0)).finding) return failed;
  for (const suspect of unstagedIn(lab, failed).suspects.filter((each) => each.trait.row.bySeed)) {
    const instead = await failsEveryTime(lab, alone(suspect.trait), failed);
    if (instead) return { ...instead, causes: [suspect.trait] };
  }
  return { ...failed, passingValue: other };
}

/** Names the trial's hard cases, if it passes without each of them. As many swipes are made, so that only the case differs. */
export async function withCauses(lab: Lab, failed: Failed): Promise<Failed> {
  const { trial, onAnyCard, outcome } = failed;
  const staged = stagedIn(trial);
  if (!onAnyCard) return failed;
  if (trial.length > SHORT_TRIAL) {
    const needsLength = staged.length === 0 && (await passesEveryTime(lab, withOnly(SHORT_TRIAL, [])));
    return needsLength ? { ...failed, causes: [firstOf('long-shift')] } : failed;
  }
  const causes: Trait[] = [];
  // Trouble that the failure came before has only kept the play going.
  for (const each of staged.filter(({ place }) => !outcome.missed.includes(place))) {
    const rest = staged.filter((other) => other !== each);
    const length = rest.length > 0 ? trial.length : Math.max(outcome.swipes.length, 1);
    const ms = outcome.troubled || outcome.cues.length > 0 ? outcome.ms : 0;
    const passes = await passesEveryTime(lab, withOnly(length, rest), ms);
    if (!passes) return failed;
    // If the rest never met its command, this case may only bring that command on, and has not been shown to do harm.
    if (passes.every(({ missed }) => missed.length === 0)) causes.push(each.trait);
  }
  return staged.length === 1 && causes[0]
    ? withValueTried(lab, { ...failed, causes }, staged[0] as TraitAt)
    : { ...failed, causes };
}
