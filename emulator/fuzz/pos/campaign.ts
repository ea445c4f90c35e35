// Theory of operation
//
// A swipe is a plain card (cases/draft.ts) with a few traits. A trait is one value of a hard case, and every hard case is a
// row of one table (cases/table.ts). The row says how a swipe gets the value, what the POS then has to do (take the card,
// take or refuse it, or not take it), and, for a case that can also come by chance, how to see it in a message.
//
// A trial is a list of items, each a swipe with its traits, and is played as a list of actions. An action is a swipe or a
// mishap, which is anything else that happens to the reader, such as an unplug or a refused command. An action with a cue
// waits as a trap until the POS sends a certain command. The POS's opening is the commands that it sends as it connects.
//
// 1. Search. The scheduler turns the table into runs, each a short trial. A shift is all the runs that go to one start of
//    the POS, and each job plays shifts of its own. The player (play/) makes each swipe when a person could, and each
//    report is compared with the truth about the card (judge/). The first rule that the POS breaks is a finding.
// 2. Repeat. A failed run is played again from a fresh start: alone, after the runs before it, and after the whole shift
//    (diagnose/diagnosis.ts). A failure of timing that never comes again is the machine's, and gets a warning.
// 3. Shrink. Traits and swipes are taken away while the failure stays, on three different cards (diagnose/shrink.ts).
//    Cases that came by chance are kept off those cards, and tried alone.
// 4. Explain. What is left is the cause only if it really happened, and the same swipes pass without it and then fail with
//    it again. Last, the changes of set-up that a correct POS may need are tried (diagnose/remedies.ts).
//
// Time (timing.ts) is spent as late as possible. The search waits only as long as this POS has proved to need, and no
// failure stands until it has also come with all the time that the user allows, unless its report says so.

import { SecureMagError } from '../../../protocol/errors.ts';
import { counterOf } from '../../../protocol/security/ksn.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import { Wakeup } from '../../transports/wakeup.ts';
import type { Trait } from './cases/hard-case.ts';
import { type Action, actionsOf, cueOf, SHORT_TRIAL, type Trial, traitsOf, withoutCases } from './cases/trials.ts';
import { type Acquittal, type Diagnosis, diagnose } from './diagnose/diagnosis.ts';
import { allEnded } from './diagnose/experiments.ts';
import { type Failure, failureOf, shellWord } from './diagnose/report.ts';
import { type Finding, mayBeTiming } from './judge/expectations.ts';
import type { Outcome } from './play/play.ts';
import { Player } from './play/player.ts';
import { type Runner, Unresponsive } from './play/runner.ts';
import { Abandoned, type Session } from './play/session.ts';
import { LONGEST_SHIFT, PLAIN_RUNS, type Run, Scheduler } from './scheduler.ts';
import { MS } from './timing.ts';

const USUAL_RUNS = 1000;
/** A POS that loses swipes by chance more often than this is at fault, however busy the machine is. */
const TOLERATED = { always: 5, perRun: 0.01 };
/** With --keep-going, the campaign stops once the same failure has come back this many times. */
const MOST_REPEATS = 3;
/** How often a saved failure must pass: where it never fails, and where it has failed once, as a race would. */
const PASSES = { clean: 2, doubted: 5 };

export interface Listener {
  onProgress?(tally: Tally): void;
  /** Told when a run has failed and is about to be tried again, and when it has been cleared. */
  onDoubt?(message: string): void;
  onWarning(message: string): void;
  onFailure?(failure: Failure): void;
}

/** What the POS has got through. */
export class Tally {
  runs = 0;
  swipes = 0;
  readonly covered: Record<string, number> = {};

  add({ swipes, cues }: Outcome, trial: Trial = []): void {
    this.runs++;
    this.swipes += swipes.length;
    // The POS may have refused this card, so its "must take" cases do not count as covered.
    const onCards = swipes.flatMap(({ staged, found, verdict }) =>
      [...staged, ...found].filter(({ row }) => verdict === 'must take' || row.verdict !== 'must take'),
    );
    const isMishap = ({ row, value }: Trait): unknown => row.edit(value).unswiped;
    const came = (trait: Trait): boolean => !cueOf(trait) || cues.some((cue) => cue === cueOf(trait));
    const mishaps = traitsOf(trial).filter(isMishap).filter(came);
    for (const name of new Set([...onCards, ...mishaps].map(({ row }) => row.name)))
      this.covered[name] = (this.covered[name] ?? 0) + 1;
  }
}

/** A shift that ended in a failure. */
interface Suspicion {
  shift: Trial[];
  outcome: Outcome;
  /** Where the failure came after the shift's last run had passed and been counted: the run to go on with, if any. */
  afterwards?: { next: Run | undefined };
  /** How many discoveries and failures there had been when its last run began. */
  since: { discoveries: number; failures: number };
}

function assertChecked({ setup }: Runner): void {
  if (setup.checked.size > 0) return;
  const fix = 'Report a field such as track2, masked2, encrypted, last4 or ksn.';
  throw new SecureMagError('BAD_REPLY', 'The POS never reported a field, so nothing was checked', fix);
}

/** Plays a saved failure. Chance can hide a bug or feign one, so two plays must agree unless a report is wrong. */
export async function replay(runner: Runner, actions: Action[], tally: Tally): Promise<Failure | undefined> {
  const failures: Outcome[] = [];
  await runner.learnOpeningFor(actions);
  for (let passes = 0; passes < PASSES[failures[0] ? 'doubted' : 'clean']; ) {
    const outcome = await runner.attempt(actions, 'patient').catch((error: unknown) => {
      if (!(error instanceof Unresponsive && failures[0])) throw error;
      return failures[0];
    });
    if (outcome.finding) failures.push(outcome);
    else if (++passes === 1) tally.add(outcome);
    if (outcome.finding && (failures.length > 1 || !mayBeTiming(outcome.finding)))
      return failureOf({ outcome, otherwise: 'replayed' }, runner.setup, outcome.finding);
  }
  for (const { finding } of failures)
    runner.setup.warn(`It failed once and passed ${PASSES.doubted} times, as in a race: ${finding?.message}`);
  assertChecked(runner);
  return undefined;
}

/** The search, with the examination of each failure that it finds. */
export class Campaign {
  /** `blocked`: with --keep-going, a failure came that no skipped case would get past. */
  phase: 'searching' | 'stopped' | 'blocked' = 'searching';
  readonly scheduler: Scheduler;
  readonly #runner: Runner;
  readonly #tally: Tally;
  readonly #listener: Listener;
  /** Every failure that has stood, also those that were not shown because they were known. */
  readonly #failures: Failure[] = [];
  readonly #began = WALL_CLOCK.now();
  /** The runs that have failed with no stall or trouble to explain it, each known by its last card seed. */
  readonly #unexplained = new Set<number | undefined>();
  /** Failures are examined one at a time. This resolves when the last one that is waiting has been. */
  #examining: Promise<unknown> = Promise.resolve();
  readonly #otherJobs = new Wakeup();

  constructor(runner: Runner, tally: Tally, listener: Listener) {
    [this.#runner, this.#tally, this.#listener, this.scheduler] = [runner, tally, listener, new Scheduler(runner)];
  }

  async search(): Promise<void> {
    // The first job plays the plain runs alone, since they show what kind of POS this is.
    const learnt = this.#otherJobs.next();
    const job = (_: unknown, index: number): Promise<void> =>
      index === 0 ? this.#job().finally(this.#otherJobs.wake) : learnt.then(() => this.#job());
    await allEnded(Array.from({ length: this.#runner.setup.jobs }, job));
    if (this.#failures.length === 0) assertChecked(this.#runner);
  }

  /** Whether --time has been up for this long. */
  #isPastTime(ms: number): boolean {
    return WALL_CLOCK.now() >= this.#began + (this.#runner.setup.time ?? Number.POSITIVE_INFINITY) + ms;
  }

  /** Whether the runs that are under way are no longer wanted. A first run is always finished. */
  readonly #isAbandoned = (): boolean => this.phase !== 'searching' || (this.#isPastTime(0) && this.#tally.runs > 0);

  /** Undefined once the search is over. */
  #nextRun(): Run | undefined {
    const { runs, time } = this.#runner.setup;
    const { scheduler } = this;
    const byDefault = runs === undefined && time === undefined;
    const most = runs ?? (byDefault ? USUAL_RUNS : Number.POSITIVE_INFINITY);
    if (this.#isAbandoned() || scheduler.runs >= most) return undefined;
    if (byDefault && WALL_CLOCK.now() - this.#began > MS.campaign && scheduler.unsent.length === 0) return undefined;
    return scheduler.next();
  }

  /** Plays shifts until the search is over. */
  async #job(): Promise<void> {
    // An experiment comes before the search, so a run that is in its way is broken off, and played again later.
    const conditions = { isAbandoned: () => this.#isAbandoned() || this.#runner.inDemand };
    let end: Suspicion | Run | undefined;
    try {
      for (let run = this.#nextRun(); run; ) {
        await this.#examining;
        const [first, actions]: [Run, Action[]] = [run, actionsOf(run.trial)];
        await this.#runner.learnOpeningFor(actions);
        end = await this.#runner.withSession(actions, conditions, (session) => this.#shift(session, first));
        run = end && 'outcome' in end ? await this.#runAfter(end) : end;
      }
    } catch (error) {
      const isNew = error instanceof Unresponsive && this.#failures.length === 0;
      if (isNew && end && 'outcome' in end) this.#report({ outcome: end.outcome, otherwise: 'unresponsive' });
      this.phase = 'stopped';
      if (!isNew || this.#failures.length === 0) throw error;
    }
  }

  /** Plays runs to one start of the POS. Gives the failure that ended that, or else the run that the next shift starts with. */
  async #shift(session: Session, first: Run): Promise<Suspicion | Run | undefined> {
    const runner = this.#runner;
    const { skip, habits, host } = runner.setup;
    const shift: Trial[] = [];
    let run: Run | undefined = first;
    try {
      while (run && !this.#isAbandoned()) {
        const since = { discoveries: habits.discoveries, failures: this.#failures.length };
        const { trial }: Run = run;
        const player = new Player(session, actionsOf(trial), 'search');
        const outcome = runner.score(await player.play());
        this.scheduler.troubles.learn(trial, outcome);
        // Record the counter that the run really began with, for replays. A POS that authenticates can move it from the scheduled one.
        const counter = outcome.ksn && counterOf(outcome.ksn);
        shift.push(trial.map((item, place) => (place === 0 ? { ...item, counter } : item)));
        if (outcome.finding) return { shift, outcome, since };
        this.#tally.add(outcome, trial);
        this.#listener.onProgress?.(this.#tally);
        if (this.#tally.runs >= PLAIN_RUNS) this.#otherJobs.wake();
        run = this.#nextRun();
        const isLong = skip.has('long-shift')
          ? shift.flat().length + (run?.trial.length ?? 0) > SHORT_TRIAL
          : shift.length >= LONGEST_SHIFT;
        if (run && !run.fresh && !(isLong && !host.keepsRunning)) continue;
        const last = await player.finish(run ? 'short' : 'long');
        return last.finding ? { shift, outcome: last, since, afterwards: { next: run } } : run;
      }
    } catch (error) {
      if (!(error instanceof Abandoned)) throw error;
    }
    return this.#isAbandoned() ? undefined : run;
  }

  /** Has a failure examined once those before it have been. Gives the run that its job goes on with. */
  async #runAfter(suspicion: Suspicion): Promise<Run | undefined> {
    const examined = this.#examining.then(() => this.#examine(suspicion));
    this.#examining = examined.catch(() => undefined);
    const verdict = await examined;
    if (suspicion.afterwards) return suspicion.afterwards.next;
    if (verdict === 'done') this.#tally.runs++;
    const trial = withoutCases(suspicion.shift.at(-1) as Trial, this.#runner.setup.skip);
    return verdict === 'play again' && this.phase === 'searching' ? { trial, fresh: true } : this.#nextRun();
  }

  /** Reports the failure if it is the POS's. Gives whether its run should be played again. */
  async #examine({ shift, outcome, since }: Suspicion): Promise<'play again' | 'done'> {
    const runner = this.#runner;
    // Another job has found a failure meanwhile. If this is the same one, the run will pass with that case skipped.
    if (this.phase !== 'searching' || this.#failures.length > since.failures) return 'play again';
    if (await runner.learnsFrom(outcome, since.discoveries)) return 'play again';
    const finding = outcome.finding as Finding;
    this.#listener.onDoubt?.(`Run ${this.#tally.runs + 1} is in doubt, and is tried again: ${finding.message}`);
    runner.setup.habits.repeatMs = Math.max(runner.setup.habits.repeatMs, finding.lateMs ?? 0);
    const confirmMs = Math.max(MS.overtime, 3 * (runner.setup.timeoutMs + runner.setup.idleMs));
    const isLate = (): boolean => this.#isPastTime(MS.overtime);
    const isOver = (): boolean => this.#isPastTime(MS.overtime + confirmMs);
    const { crossings } = this.scheduler.troubles;
    // Brief waits make only a missing answer show sooner. For any other failure they could just feign one.
    const pace = mayBeTiming(finding) ? 'brief' : 'search';
    const result = await diagnose({ runner, crossings, pace, isLate, isOver }, shift, outcome);
    if (typeof result === 'object') return this.#report(result, finding);
    return this.#excuse(shift.at(-1) as Trial, outcome, result);
  }

  /** For a failure that did not stand. It may be the fuzzer's haste, the machine's load, or a race in the POS. */
  #excuse(trial: Trial, outcome: Outcome, why: Acquittal): 'play again' | 'done' {
    const { habits, warn } = this.#runner.setup;
    const [finding, run] = [outcome.finding as Finding, this.#tally.runs + 1];
    // In clear output, swiping too soon can merge two swipes and so cause wrong data. Encrypted frames have checks,
    // so there wrong data is put down to haste only if the patient replay passed.
    const mayBeHaste = why === 'hurried' || (outcome.hurried && (mayBeTiming(finding) || !outcome.ksn));
    if (why === 'out of time') {
      if (!mayBeTiming(finding) && (!mayBeHaste || finding.kind === 'crash'))
        return this.#report({ outcome, otherwise: why });
      warn(`Run ${run} failed once, and the time was up before that was explained: ${finding.message}`);
      return 'done';
    }
    const wasHurried = mayBeHaste && finding.kind !== 'crash' && finding.kind !== 'twice' && habits.slowDown();
    if (wasHurried || (mayBeTiming(finding) && outcome.stalledInSwipe)) {
      const because = wasHurried ? 'too quick' : 'held up in a swipe';
      this.#listener.onDoubt?.(`Run ${run} is cleared: the fuzzer was ${because}.`);
      return wasHurried ? 'play again' : 'done';
    }
    const isExplained = outcome.stalled || outcome.troubled;
    const seed = trial.at(-1)?.seed;
    const isTooOften =
      this.#unexplained.has(seed) || this.#unexplained.size >= TOLERATED.always + TOLERATED.perRun * run;
    if (!mayBeTiming(finding) || (!isExplained && isTooOften))
      return this.#report({ outcome, otherwise: 'unrepeated' });
    if (!isExplained) this.#unexplained.add(seed);
    if (habits.commands.size > 0) habits.slowDown();
    warn(`Run ${run} failed once and then passed, as on a busy machine: ${finding.message}`);
    return isExplained ? 'done' : 'play again';
  }

  #report(diagnosis: Diagnosis, first = diagnosis.outcome.finding as Finding): 'done' {
    const { setup } = this.#runner;
    // A POS whose reports have only unknown keys seems to give no answer, and is told what is really wrong.
    if (setup.sorter.sawStrays && !diagnosis.remedy && diagnosis.outcome.finding?.kind === 'lost')
      assertChecked(this.#runner);
    const failure = failureOf(diagnosis, setup, first);
    const repeats = this.#failures.filter(({ identity }) => identity === failure.identity).length;
    this.#failures.push(failure);
    if (repeats === 0) this.#listener.onFailure?.(failure);
    if (!setup.keepGoing) this.phase = 'stopped';
    else if (repeats >= MOST_REPEATS || !this.#getPast(diagnosis)) this.phase = 'blocked';
    return 'done';
  }

  /** Keeps a known failure from hiding the others, where that can be done. */
  #getPast({ causes, remedy, otherwise, outcome: { finding } }: Diagnosis): boolean {
    const { setup } = this.#runner;
    const last = causes?.at(-1);
    if (last) setup.skip.add(last.row.name);
    else if (remedy && !remedy.change.reader) {
      Object.assign(setup, remedy.change);
      const flags = remedy.flags.map(shellWord).join(' ');
      if (!remedy.change.skip)
        setup.warn(`The campaign goes on with ${flags}. Replay any later failure with that too.`);
    } else if (finding?.kind === 'leak') setup.checkLog = false;
    else if (otherwise === 'plain' && finding?.field && !remedy) setup.ignored.add(finding.field);
    else return otherwise !== 'plain' && otherwise !== 'unresponsive';
    return true;
  }
}
