// Makes a failure happen again from a fresh start, and then finds its cause.
import { counterOf } from '../../../../protocol/security/ksn.ts';
import { needsRecovery, type Trait } from '../cases/hard-case.ts';
import { firstOf } from '../cases/table.ts';
import { plainTrial, SHORT_TRIAL, type Trial, traitsOf } from '../cases/trials.ts';
import { mayBeTiming } from '../judge/expectations.ts';
import type { Outcome } from '../play/play.ts';
import { type Runner, Unresponsive } from '../play/runner.ts';
import { Abandoned } from '../play/session.ts';
import type { PaceName } from '../timing.ts';
import { allEnded, type Failed, failedWith, type Lab, play, tryToFail } from './experiments.ts';
import { type Remedy, remedyFor } from './remedies.ts';
import { causesOf, shrink } from './shrink.ts';

/** After a stall, which is the likelier cause, a shift of more runs than this is not played again. */
const MOST_RUNS_AFTER_STALL = 200;

export interface Diagnosis {
  outcome: Outcome;
  /** What is said of the failure where it has no causes. report.ts has the words. */
  otherwise: 'replayed' | 'plain' | 'particular' | 'out of time' | 'unrepeated' | 'unresponsive';
  causes: Trait[];
  remedy?: Remedy | undefined;
}

/** `hurried`: it passes once it is given all of the user's time. */
type Acquittal = 'hurried' | 'not repeated';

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
async function confirmed(runner: Runner, failed: Failed, causes: Trait[]): Promise<Diagnosis | undefined> {
  const patiently = (): Promise<Outcome> => tryToFail(failed, () => play(runner, failed, 'patient'));
  // A late answer that no experiment has tied to a cause may be the machine's fault, so it must come twice.
  const isDoubtful = ({ finding }: Outcome): unknown =>
    finding && mayBeTiming(finding) && !failed.onAnyCard && failed.trial.length <= SHORT_TRIAL;
  const confirming = patiently().then((outcome) => (isDoubtful(outcome) ? patiently() : outcome));
  // Both take long, so where there are jobs for it they go side by side.
  const [outcome, remedy] = await allEnded([confirming, remedyFor(runner, failed)]);
  if (!outcome.finding) return undefined;
  const plain = failed.onAnyCard && traitsOf(failed.trial).length === 0;
  return { outcome, otherwise: plain ? 'plain' : 'particular', causes, remedy };
}

async function explain(lab: Lab, failed: Failed): Promise<Diagnosis | undefined> {
  let [smallest, causes]: [Failed, Trait[]] = [failed, []];
  try {
    for await (const smaller of shrink(lab, failed)) smallest = smaller;
    causes = await causesOf(lab, smallest);
  } catch (error) {
    if (!(error instanceof Abandoned)) throw error;
  }
  const diagnosis = await confirmed(lab.runner, smallest, causes);
  if (diagnosis?.otherwise === 'particular' && lab.isAbandoned()) diagnosis.otherwise = 'out of time';
  if (diagnosis || smallest === failed) return diagnosis;
  // The smaller trial failed only because the waits were brief, so the experiments are made again with longer ones.
  return lab.pace === 'brief' && !lab.isAbandoned()
    ? explain({ ...lab, pace: 'search' }, failed)
    : confirmed(lab.runner, failed, []);
}

/** `original` is how the shift failed. Shrinking stops when the lab's time is up, but what has been found is still confirmed. */
export async function diagnose(lab: Lab, shift: Trial[], original: Outcome): Promise<Diagnosis | Acquittal> {
  const { runner, isAbandoned } = lab;
  try {
    for (const trial of trialsToRepeat(lab, shift, original)) {
      const candidate = { trial, onAnyCard: false };
      // The run that failed is always played again, however late it is, so that it is never left in doubt.
      const isLast = trial === shift.at(-1);
      const conditions = { onlyOnce: true, isAbandoned: isLast ? undefined : isAbandoned };
      const playAt = (pace: PaceName) => tryToFail(candidate, () => play(runner, candidate, pace, conditions));
      const pace = trial.length > SHORT_TRIAL || original.troubled ? 'search' : 'brief';
      // With jobs to spare, the patient play that a hurried failure needs is made at the same time.
      const together = isLast && original.hurried && runner.jobs > 1;
      const [outcome, patient] = await allEnded([playAt(pace), together && playAt('patient')]);
      if (!outcome.finding) continue;
      if (outcome.hurried && trial.length <= SHORT_TRIAL && !(patient || (await playAt('patient'))).finding)
        return 'hurried';
      const diagnosis = await explain(lab, failedWith(candidate, outcome));
      if (diagnosis) return diagnosis;
    }
    return 'not repeated';
  } catch (error) {
    if (error instanceof Abandoned) return 'not repeated';
    if (error instanceof Unresponsive) return { outcome: original, otherwise: 'unresponsive', causes: [] };
    throw error;
  }
}
