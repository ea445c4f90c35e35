import { WALL_CLOCK } from '../../system/wall-clock.ts';
import type { Evidence } from './evidence.ts';
import { type Finding, mayBeTiming } from './expectations.ts';
import type { Outcome } from './player.ts';
import type { Runner } from './runner.ts';
import { plainSwipe, simplerTrials } from './simpler.ts';
import type { Trial } from './trials.ts';
import { crossingSwipe, isCrossing } from './troubles.ts';

/** How long shrinking goes on: once what is left is small, and at most. */
const SHRINK_MS = { small: 2000, most: 4000 };
/** However long they take, so that a slow program or a busy machine gets a small failure too. */
const LEAST_TRIES = 14;
/** A swipe, damage or trouble, and the swipe after it. */
const FEW_ACTIONS = 3;
/** A swipe can cross a program's command by chance. This trial stages that, so that the failure comes every time. */
const CROSSING_TRIAL: Trial = { ordinal: 1, actions: [crossingSwipe(plainSwipe(0)), plainSwipe(1)] };
/** A trial that fails this often in a row, or for this long, needs no such chance. */
const BEYOND_CHANCE = { failures: 20, ms: 2500 };

interface Failed {
  trial: Trial;
  outcome: Outcome;
}

function isSmall({ trial, outcome }: Failed): boolean {
  return trial.actions.length <= FEW_ACTIONS && outcome.recovered && outcome.splits === 'none';
}

/** Gives a failure only where the trial fails every time, and at the same swipe. */
async function attemptRepeatedly(runner: Runner, trial: Trial): Promise<Outcome | undefined> {
  const deadline = WALL_CLOCK.now() + BEYOND_CHANCE.ms;
  const first = await runner.attempt(trial, runner.brief);
  for (
    let failures = 1;
    first?.finding && failures < BEYOND_CHANCE.failures && WALL_CLOCK.now() < deadline;
    failures++
  ) {
    const again = await runner.attempt(trial, runner.brief);
    if (!again?.finding || again.frames.length !== first.frames.length)
      return again && { ...again, finding: undefined };
  }
  return first;
}

/** Finds the smallest trial that fails from a fresh start. Gives undefined where none of the suspects does. */
export async function shrink(
  runner: Runner,
  suspects: Trial[],
  first: Outcome,
  evidence: Evidence,
): Promise<Failed | undefined> {
  const began = WALL_CLOCK.now();
  const wasLate = mayBeTiming(first.finding as Finding);
  const tried = new Set<string>();
  const chain: Failed[] = [];
  let reachable = true;
  const timeIsUp = (): boolean => {
    const spentMs = WALL_CLOCK.now() - began;
    if (chain.length > 1 && isSmall(chain[0] as Failed)) return spentMs > SHRINK_MS.small;
    return tried.size >= LEAST_TRIES && spentMs > SHRINK_MS.most;
  };
  const attempt = async (trial: Trial): Promise<Outcome | undefined> => {
    const { brief, patient } = runner;
    const unstaged = chain[0]?.trial.actions.some(isCrossing) && !trial.actions.some(isCrossing);
    const outcome = await (unstaged ? attemptRepeatedly(runner, trial) : runner.attempt(trial, brief));
    // A busy machine can make a program late or make it reject a swipe, which would lead away from another failure.
    const found = outcome?.finding;
    if (!found || !mayBeTiming(found) || found.kind === (chain[0]?.outcome ?? first).finding?.kind) return outcome;
    return runner.attempt(trial, { ...brief, timeoutMs: Math.min(2 * brief.timeoutMs, patient.timeoutMs) });
  };
  const firstFailing = async (candidates: Iterable<Trial>): Promise<Failed | undefined> => {
    for (const candidate of candidates) {
      if (!reachable || timeIsUp()) break;
      // Without keys there is no counter to shrink.
      const trial = first.ksn === null ? { ...candidate, ordinal: 1 } : candidate;
      const key = JSON.stringify(trial);
      if (tried.has(key)) continue;
      tried.add(key);
      const outcome = await attempt(trial);
      reachable = outcome !== undefined;
      if (outcome && !outcome.finding) evidence.notePass(outcome);
      // A short wait may be too short, so it proves lateness only where that was the finding.
      const late = outcome?.finding && outcome.finding.kind !== 'error' && mayBeTiming(outcome.finding);
      if (outcome?.finding && (!late || wasLate)) return { trial, outcome };
    }
    return undefined;
  };
  const crossed = runner.habits.routine.size > 0 ? await firstFailing([CROSSING_TRIAL]) : undefined;
  // Where other trouble was staged, a failure of another kind is another bug.
  const related = crossed && (!first.recovered || crossed.outcome.finding?.kind === first.finding?.kind);
  for (let next = related ? crossed : await firstFailing(suspects); next; ) {
    chain.unshift(next);
    evidence.noteFailure(next.outcome);
    next = await firstFailing(simplerTrials(next.trial, evidence.suspects(next.outcome)));
  }

  const [best] = chain;
  // A program that keeps running, and now takes no card at all, cannot be asked again.
  if (!reachable) return best ?? { trial: suspects[0] as Trial, outcome: first };
  if (best && !best.outcome.recovered && !mayBeTiming(best.outcome.finding as Finding)) return best;
  for (const trial of new Set(
    [...chain.slice(0, 2), ...chain.slice(-1)].map((each) => each.trial).concat(suspects.slice(0, 1)),
  )) {
    const outcome = await runner.confirm(trial);
    if (outcome) return { trial, outcome };
  }
  // A crash is the program's, even where it takes a race that a slower play loses.
  return chain.find(({ outcome }) => outcome.finding?.kind === 'crash');
}
