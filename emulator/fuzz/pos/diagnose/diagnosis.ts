// Makes a failure happen again from a fresh start, and then finds its cause.
import { counterOf } from '../../../../protocol/security/ksn.ts';
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import { needsRecovery, type Trait } from '../cases/hard-case.ts';
import { firstOf } from '../cases/table.ts';
import { plainTrial, type Trial, traitsOf } from '../cases/trials.ts';
import { mayBeTiming } from '../judge/expectations.ts';
import type { Outcome } from '../play/play.ts';
import { type Runner, Unresponsive } from '../play/runner.ts';
import { Abandoned } from '../play/session.ts';
import type { PaceName } from '../timing.ts';
import { type Remedy, remedyFor } from './remedies.ts';
import { causesOf, cutShort, type Failed, type Lab, play, SHORT, settled, shrink, tryToFail } from './shrink.ts';

const LONG_SHIFT = 200;

export interface Diagnosis {
  outcome: Outcome;
  /** What is known of the cause, where no hard case is. */
  shape: 'replayed' | 'plain' | 'particular' | 'unrepeated' | 'unresponsive';
  causes: Trait[];
  remedy?: Remedy | undefined;
}

/** `hurried`: it passes once it is given all of the user's time. */
type Acquittal = 'hurried' | 'not repeated';

/** Trials that may bring the failure back, the shortest first. Its cause may lie in the runs before the one that showed it. */
function* trialsToRepeat(shift: Trial[], first: Outcome, crossings: Trait[], restarts: boolean): Generator<Trial> {
  const last = shift.at(-1) as Trial;
  yield last;
  if (first.stuckAt && !first.troubled) yield [{ traits: [], seed: 0, counter: counterOf(first.stuckAt) }];
  if (shift.length > 1) yield shift.slice(-3).flat();
  // A field is expected only once the POS has reported it, so a card with every track goes first.
  if (shift.length > 1 && first.finding?.kind === 'wrong') yield [{ traits: [firstOf('track-3')], seed: -1 }, ...last];
  // A swipe can cross a command by chance. Staged, that happens every time.
  for (const trait of first.troubled ? [] : crossings) yield [...plainTrial(1), { traits: [trait], seed: 1 }];
  if (!restarts) return;
  // A POS may get over trouble only so many times.
  const troubled = shift.filter((trial) => traitsOf(trial).some(needsRecovery));
  if (first.troubled && troubled.length > 1 && troubled.length < shift.length) yield troubled.flat();
  // A stall is the likelier cause, and a long shift takes long to play again.
  if (shift.length > 3 && !(first.stalled && shift.length > LONG_SHIFT)) yield shift.flat();
}

/** A failure stands only if it comes with all the time that the user allows. That also puts its cause back. */
async function confirmed(runner: Runner, failed: Failed, causes: Trait[]): Promise<Diagnosis | undefined> {
  const patiently = (): Promise<Outcome> => tryToFail(failed, () => play(runner, failed, 'patient'));
  // A late answer that no experiment has tied to a cause may be the machine's fault, so it must come twice.
  const isDoubtful = ({ finding }: Outcome): unknown =>
    finding && mayBeTiming(finding) && !failed.general && failed.trial.length <= SHORT;
  const confirming = patiently().then((outcome) => (isDoubtful(outcome) ? patiently() : outcome));
  // Both take long, so where there are jobs for it they go side by side.
  const [outcome, remedy] = await settled([confirming, remedyFor(runner, failed)]);
  if (!outcome.finding) return undefined;
  const plain = failed.general && traitsOf(failed.trial).length === 0;
  return { outcome, shape: plain ? 'plain' : 'particular', causes, remedy };
}

async function explain(lab: Lab, failed: Failed): Promise<Diagnosis | undefined> {
  let smallest = failed;
  const onSmaller = (smaller: Failed): void => {
    smallest = smaller;
  };
  const causes = await shrink(lab, failed, onSmaller)
    .then(() => causesOf(lab, smallest))
    .catch((error: unknown) => {
      if (error instanceof Abandoned) return [];
      throw error;
    });
  const diagnosis = await confirmed(lab.runner, smallest, causes);
  if (diagnosis || smallest === failed) return diagnosis;
  // The smaller trial failed only because the waits were brief, so the experiments are made again with longer ones.
  return lab.pace === 'brief' && !lab.isAbandoned()
    ? explain({ ...lab, pace: 'search' }, failed)
    : confirmed(lab.runner, failed, []);
}

/** `crossings` are the swipes that can be staged to cross a command. No experiment goes on past `deadline`. */
export async function diagnose(
  runner: Runner,
  shift: Trial[],
  first: Outcome,
  crossings: Trait[],
  deadline: number,
): Promise<Diagnosis | Acquittal> {
  const isAbandoned = (): boolean => WALL_CLOCK.now() > deadline;
  try {
    for (const trial of trialsToRepeat(shift, first, crossings, !runner.setup.host.keepsRunning)) {
      const candidate = { trial, general: false };
      // The run that failed is always played again, however late it is, so that it is never left in doubt.
      const isLast = trial === shift.at(-1);
      const conditions = { rough: true, isAbandoned: isLast ? undefined : isAbandoned };
      const playAt = (pace: PaceName) => tryToFail(candidate, () => play(runner, candidate, pace, conditions));
      const pace = trial.length > SHORT || first.troubled ? 'search' : 'brief';
      const together = isLast && first.hurried && runner.jobs > 1;
      const [outcome, patient] = await settled([playAt(pace), together && playAt('patient')]);
      if (!outcome.finding) continue;
      if (outcome.hurried && trial.length <= SHORT && !(patient || (await playAt('patient'))).finding) return 'hurried';
      const failed = cutShort({ ...candidate, outcome });
      const diagnosis = await explain({ runner, crossings, pace: 'brief', isAbandoned }, failed);
      if (diagnosis) return diagnosis;
    }
    return 'not repeated';
  } catch (error) {
    if (error instanceof Abandoned) return 'not repeated';
    if (error instanceof Unresponsive) return { outcome: first, shape: 'unresponsive', causes: [] };
    throw error;
  }
}
