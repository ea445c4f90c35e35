// Makes a failure happen again from a fresh start, and then finds its cause.
import { counterOf } from '../../../../protocol/security/ksn.ts';
import { needsRecovery } from '../cases/hard-case.ts';
import { firstOf } from '../cases/table.ts';
import { plainTrial, SHORT_TRIAL, type Trial, traitsOf } from '../cases/trials.ts';
import { mayBeTiming } from '../judge/expectations.ts';
import type { Outcome } from '../play/play.ts';
import { Unresponsive } from '../play/runner.ts';
import { Abandoned } from '../play/session.ts';
import type { PaceName } from '../timing.ts';
import { allEnded, type Failed, failedWith, type Lab, play, tryToFail } from './experiments.ts';
import { type Remedy, remedyFor } from './remedies.ts';
import { shrink, withCauses } from './shrink.ts';

/** After a stall, which is the likelier cause, a shift of more runs than this is not played again. */
const MOST_RUNS_AFTER_STALL = 200;

export interface Diagnosis extends Pick<Failed, 'outcome' | 'causes' | 'passingValue'> {
  /** What is said of the failure where it has no causes. report.ts has the words. */
  otherwise: 'replayed' | 'plain' | 'particular' | 'out of time' | 'unrepeated' | 'unresponsive';
  remedy?: Remedy | undefined;
}

/** Why a failure does not stand. `hurried`: it passes once it is given all of the user's time. */
export type Acquittal = 'hurried' | 'unrepeated' | 'out of time';

/** Trials that may bring the failure back, the shortest first. Its cause may lie in the runs before the one that showed it. */
function* trialsToRepeat({ runner, crossings }: Lab, shift: Trial[], original: Outcome): Generator<Trial> {
  const last = shift.at(-1) as Trial;
  yield last;
  if (original.nextKsn && !original.troubled) yield [{ traits: [], seed: 0, counter: counterOf(original.nextKsn) }];
  if (shift.length > 1) yield shift.slice(-3).flat();
  // A field is expected only once the POS has reported it, so a card with every track goes first.
  if (shift.length > 1 && original.finding?.kind === 'wrong')
    yield [{ traits: [firstOf('track-3')], seed: -1 }, ...last];
  // A swipe can cross a command by chance. Staged, that happens every time.
  for (const trait of original.troubled ? [] : crossings) yield [...plainTrial(1), { traits: [trait], seed: 1 }];
  if (runner.setup.host.keepsRunning) return;
  // A POS may get over trouble only so many times.
  const troubled = shift.filter((trial) => traitsOf(trial).some(needsRecovery));
  if (original.troubled && troubled.length > 1 && troubled.length < shift.length) yield troubled.flat();
  if (shift.length > 3 && !(original.stalledInSwipe && shift.length > MOST_RUNS_AFTER_STALL)) yield shift.flat();
}

/** A failure stands only if it comes with all the time that the user allows. This play also shows that its causes bring it back. */
async function confirmed(lab: Lab, failed: Failed): Promise<Diagnosis | undefined> {
  const conditions = { isAbandoned: lab.isOver };
  const patiently = (): Promise<Outcome> => tryToFail(failed, () => play(lab.runner, failed, 'patient', conditions));
  // A late answer that no experiment has tied to a cause may be the machine's fault, so it must come twice.
  const isDoubtful = ({ finding }: Outcome): unknown =>
    finding && mayBeTiming(finding) && !failed.onAnyCard && failed.trial.length <= SHORT_TRIAL;
  const confirming = patiently().then((outcome) => (isDoubtful(outcome) ? patiently() : outcome));
  // Both take long, so where there are jobs for it they go side by side.
  const [outcome, remedy] = await allEnded([confirming, remedyFor(lab, failed)]);
  if (!outcome.finding) return undefined;
  if (failed.onAnyCard && traitsOf(failed.trial).length === 0)
    return { ...failed, outcome, remedy, otherwise: 'plain' };
  return { ...failed, outcome, remedy, otherwise: lab.isLate() ? 'out of time' : 'particular' };
}

async function explain(lab: Lab, failed: Failed, isRetry = false): Promise<Diagnosis | undefined> {
  let smallest = failed;
  try {
    for await (const smaller of shrink(lab, failed)) smallest = smaller;
    smallest = await withCauses(lab, smallest);
  } catch (error) {
    if (!(error instanceof Abandoned)) throw error;
  }
  const diagnosis = await confirmed(lab, smallest);
  if (diagnosis || smallest === failed) return diagnosis;
  // The smaller trial failed only by chance or because the waits were brief, so the experiments are made once more.
  return isRetry || lab.isLate() ? confirmed(lab, failed) : explain({ ...lab, pace: 'search' }, failed, true);
}

/** `original` is how the shift failed. Shrinking stops when the lab is late, and all else when its time is over. */
export async function diagnose(lab: Lab, shift: Trial[], original: Outcome): Promise<Diagnosis | Acquittal> {
  const { runner, isLate, isOver } = lab;
  let repeated: Outcome | undefined;
  try {
    for (const trial of trialsToRepeat(lab, shift, original)) {
      const candidate = { trial, onAnyCard: false };
      const isLast = trial === shift.at(-1);
      const playAt = (pace: PaceName): Promise<Outcome> => {
        // The run that failed, and what clears a correct POS, are played even when it is late.
        const isAbandoned = isLast || pace === 'patient' ? isOver : isLate;
        return tryToFail(candidate, () => play(runner, candidate, pace, { onlyOnce: true, isAbandoned }));
      };
      const pace = trial.length > SHORT_TRIAL || original.troubled ? 'search' : lab.pace;
      // With jobs to spare, the patient play that a hurried failure needs is made at the same time.
      const together = isLast && original.hurried && runner.setup.jobs > 1;
      const [outcome, patient] = await allEnded([playAt(pace), together && playAt('patient')]);
      if (!outcome.finding) continue;
      repeated = outcome;
      if (outcome.hurried && trial.length <= SHORT_TRIAL && !(patient || (await playAt('patient'))).finding)
        return 'hurried';
      // A brief wait may have ended this play early, so the run that failed is kept as far as it first got.
      const diagnosis = await explain(lab, { ...failedWith(candidate, isLast ? original : outcome), outcome });
      if (diagnosis) return diagnosis;
      repeated = undefined;
    }
    return 'unrepeated';
  } catch (error) {
    if (error instanceof Abandoned) return repeated ? { outcome: repeated, otherwise: 'out of time' } : 'out of time';
    if (error instanceof Unresponsive) return { outcome: original, otherwise: 'unresponsive' };
    throw error;
  }
}
