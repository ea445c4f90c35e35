import { SecureMagError } from '../../../protocol/errors.ts';
import { Coverage } from './coverage.ts';
import { Evidence } from './evidence.ts';
import { type Finding, mayBeTiming } from './expectations.ts';
import { QUIET_MS } from './habits.ts';
import type { Outcome } from './player.ts';
import type { Runner } from './runner.ts';
import { shrink } from './shrink.ts';
import { PLAIN_TRIAL, plainSwipe } from './simpler.ts';
import type { TrialSource } from './trial-source.ts';
import type { Trial } from './trials.ts';

const REMEMBERED_TRIALS = 20;
/** A program that loses swipes by chance more often than this is at fault, however busy the machine is. */
const TOLERATED = { always: 5, perRun: 0.01 };
/** How often one run is played again because this process was held up in it. */
const MOST_STALLS = { search: 2, replay: 8 };
/** How often a saved failure must pass: where it never fails, and where it has failed once, as a race would. */
const PASSES = { clean: 2, doubted: 5 };
const RUNS_TO_REPORT_A_FIELD = 3;
const WEDGED: Finding = { kind: 'lost', message: 'it no longer takes even a plain card' };

export interface Listener {
  onProgress?(runs: number, coverage: Coverage): void;
  /** A run has failed, and is about to be tried again. */
  onSuspicion?(run: number, finding: Finding): void;
  onWarning(message: string): void;
}

export interface Verdict {
  runs: number;
  coverage: Coverage;
  checked: Set<string>;
  failure?: { outcome: Outcome; causes: string[]; plain: boolean; reproduced: boolean };
}

function wasStalled({ finding, splits }: Outcome): boolean {
  return finding !== undefined && mayBeTiming(finding) && splits === 'stalled';
}

/** The cause may lie in the swipes before the one that showed it. */
function suspectsOf(history: Trial[]): Trial[] {
  const last = history.at(-1) as Trial;
  const together = (trials: Trial[]): Trial => ({
    ordinal: trials.find(({ outOfKeys }) => outOfKeys)?.ordinal ?? last.ordinal,
    actions: trials.flatMap(({ actions }) => actions),
    outOfKeys: trials.some(({ outOfKeys }) => outOfKeys),
  });
  // A field is expected only once the program has reported it, so a card with every track goes first.
  const whole = plainSwipe(3);
  const opener = { ordinal: 1, actions: [{ ...whole, card: { ...whole.card, track3: ';0000?' } }] };
  const earlier = history.length > 1 ? [together(history.slice(-2)), together([opener, last]), together(history)] : [];
  return [last, ...earlier];
}

/** Searches for a failure, makes sure that it is the program's, and shrinks it. */
export class Campaign {
  readonly #runner: Runner;
  readonly #listener: Listener;
  readonly #verdict: Verdict = { runs: 0, coverage: new Coverage(), checked: new Set() };
  #waitedLonger = false;

  constructor(runner: Runner, listener: Listener) {
    this.#runner = runner;
    this.#listener = listener;
  }

  async search(source: TrialSource, runs: number): Promise<Verdict> {
    const runner = this.#runner;
    let [from, doubts] = [0, 0];
    let doubted: number | undefined;
    let stalls = { run: 0, count: 0 };
    let previous: Outcome | undefined;
    for (;;) {
      const stop = await this.#playFrom(from, source, runs);
      if (stop === 'unreachable') return this.#fail(previous as Outcome, false);
      if (!stop) return this.#verdict;
      const { run, history, outcome } = stop;
      const finding = outcome.finding as Finding;
      const trial = history.at(-1) as Trial;
      previous = outcome;
      if (this.#openedTooSoon(finding, run)) continue;
      stalls = { run, count: stalls.run === run ? stalls.count + 1 : 1 };
      if (wasStalled(outcome) && stalls.count <= MOST_STALLS.search) {
        from = run;
        continue;
      }

      if (await runner.needsMoreIdle(trial, outcome)) {
        runner.allowMoreIdle();
        from = run;
        continue;
      }

      this.#listener.onSuspicion?.(run + 1, finding);
      const evidence = new Evidence(this.#verdict.coverage.counts.keys());
      const shrunk = await shrink(runner, suspectsOf(history), outcome, evidence);
      const plain = JSON.stringify(shrunk?.trial) === JSON.stringify(PLAIN_TRIAL);
      if (shrunk) return this.#fail(shrunk.outcome, true, evidence, plain);
      if (
        !mayBeTiming(finding) ||
        (run === doubted && !wasStalled(outcome)) ||
        ++doubts > TOLERATED.always + TOLERATED.perRun * run
      )
        return this.#fail(outcome, false);

      // The same runs are played once more. A fault that needs a long history will show in the same run again.
      this.#listener.onWarning(`Run ${run + 1} failed once and then passed, as on a busy machine: ${finding.message}`);
      runner.allowMoreReaction();
      if (outcome.recovered) runner.allowMoreIdle();
      [from, doubted] = doubted !== undefined && run < doubted ? [run, undefined] : [doubted ?? from, run];
    }
  }

  /** Plays a saved failure. Chance can hide a bug or feign one, so two plays must agree unless a report is wrong. */
  async replay(trial: Trial): Promise<Verdict> {
    const runner = this.#runner;
    const failures: Outcome[] = [];
    this.#verdict.runs = 1;
    for (let passes = 0, stalls = 0, last: Outcome | undefined; passes < PASSES[failures[0] ? 'doubted' : 'clean']; ) {
      const player = await runner.open(trial.ordinal, true);
      if (!player) return this.#fail(failures[0] ?? { ...(last as Outcome), finding: WEDGED }, true);
      await player.play(trial, runner.patient);
      last = await runner.finish(player, true);
      for (const field of player.session.expectations.judge.reported) this.#verdict.checked.add(field);
      if (!last.finding && passes++ === 0) this.#verdict.coverage.note(last.cases, last.frames.length);
      if (!last.finding || this.#openedTooSoon(last.finding, 0)) continue;
      if (wasStalled(last) && ++stalls <= MOST_STALLS.replay) continue;
      if (failures.push(last) > 1 || !mayBeTiming(last.finding)) return this.#fail(last, true);
    }
    for (const { finding } of failures)
      this.#listener.onWarning(`It failed once and passed ${PASSES.doubted} times, as in a race: ${finding?.message}`);
    this.#assertChecked();
    return this.#verdict;
  }

  #assertChecked(): void {
    if (this.#verdict.checked.size > 0) return;
    const fix = 'Report a field such as track2, masked2, encrypted, last4 or ksn.';
    throw new SecureMagError('BAD_REPLY', 'The program never reported a field, so nothing was checked', fix);
  }

  /** Gives true, once, where the first swipe may have come before the program was ready for it. */
  #openedTooSoon({ kind }: Finding, run: number): boolean {
    const { habits } = this.#runner;
    if (this.#waitedLonger) {
      // The longer wait has not helped, so later starts are spared it.
      if (run === 0 || habits.openingCommands) habits.quietMs = QUIET_MS.usual;
      return false;
    }
    if (!habits.openedLate && (habits.hasAnswered || kind === 'wrong')) return false;
    this.#waitedLonger = true;
    habits.waitLonger();
    return true;
  }

  async #playFrom(from: number, source: TrialSource, runs: number) {
    const runner = this.#runner;
    const verdict = this.#verdict;
    const player = await runner.open(source.ordinalAt(from), true);
    if (!player) return 'unreachable';
    let history: Trial[] = [];
    for (let run = from; run < runs; run++) {
      const trial = source.trialAt(run, player.counter.ordinal, runner.habits);
      history = [...history.slice(-REMEMBERED_TRIALS), trial];
      let outcome = await player.play(trial, runner.quick);
      if (run === runs - 1) outcome = await runner.finish(player, true);
      for (const field of player.session.expectations.judge.reported) verdict.checked.add(field);
      if (outcome.finding) return { run, history, outcome };
      if (run === verdict.runs)
        verdict.coverage.note(outcome.splits === 'stalled' ? [] : outcome.cases, outcome.frames.length);
      verdict.runs = Math.max(verdict.runs, run + 1);
      this.#listener.onProgress?.(verdict.runs, verdict.coverage);
      const hopeless = run >= RUNS_TO_REPORT_A_FIELD - 1 && !runner.habits.hasAnswered;
      if (hopeless || run === runs - 1) this.#assertChecked();
    }
    return undefined;
  }

  #fail(outcome: Outcome, reproduced: boolean, evidence?: Evidence, plain = false): Verdict {
    // Without shrinking, only what was staged is worth naming.
    const causes = (evidence ?? new Evidence(outcome.cases.map(({ name }) => name))).causes(outcome);
    return { ...this.#verdict, failure: { outcome, causes: plain ? [] : causes, plain, reproduced } };
  }
}
