// Theory of operation
//
// A swipe is a plain card (draft.ts) with a few traits. A trait is one value of a hard case, and every hard case is a row
// of one table (table.ts). The row says how a swipe gets the value, what the POS then has to do (take the card, take or
// refuse it, or not take it), and, for a case that can also come by chance, how to see it in a frame.
//
// 1. Search. The dealer (dealer.ts) deals the table into runs: a swipe of any kind, and then a good one. All runs go to
//    one start of the POS, as in a shift. The player (player.ts) makes each swipe when a person could, and the
//    expectations (expectations.ts) compare each report with the truth about the card (truth.ts).
// 2. Repeat. A failed run is played again from a fresh start: alone, after the runs before it, and after the whole shift
//    (diagnosis.ts). A failure of timing that never comes again is the machine's, and gets a warning.
// 3. Shrink. Traits and swipes are taken away while the failure stays, on three different cards (shrink.ts). Cases that
//    came by chance are kept off those cards, and tried alone.
// 4. Explain. What is left is the cause only if the same swipes pass without it and then fail with it again. Last, the
//    changes of set-up that a correct POS may need are tried (remedies.ts).
//
// Time (timing.ts) is spent as late as possible. The search waits only as long as this POS has proved to need, and no
// failure stands until it has also come with all the time that the user allows.
import { SecureMagError } from '../../../protocol/errors.ts';
import { counterOf } from '../../../protocol/security/ksn.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import { Dealer } from './dealer.ts';
import { type Diagnosis, diagnose, type Failure, failureOf } from './diagnosis.ts';
import type { Variety } from './dimension.ts';
import { type Finding, mayBeTiming } from './expectations.ts';
import type { Outcome } from './player.ts';
import { type Runner, Wedged } from './runner.ts';
import { SHORT } from './shrink.ts';
import { MS } from './timing.ts';
import { type Action, actionsOf, type Trial } from './trials.ts';

const USUAL_RUNS = 1000;
/** The POS is started afresh after this many runs, so that a shift can still be played again. */
const LONGEST_SHIFT = 3000;
/** A POS that loses swipes by chance more often than this is at fault, however busy the machine is. */
const TOLERATED = { always: 5, perRun: 0.01 };
/** How often a failure may come again that has no hard case to skip. */
const MOST_REPEATS = 3;
/** How often a saved failure must pass: where it never fails, and where it has failed once, as a race would. */
const PASSES = { clean: 2, doubted: 5 };

export interface Plan {
  runs?: number | undefined;
  timeMs?: number | undefined;
  keepGoing?: boolean | undefined;
}

export interface Listener {
  onProgress?(campaign: Campaign): void;
  /** A run has failed, and is about to be tried again. */
  onSuspicion?(run: number, finding: Finding): void;
  onFailure(failure: Failure): void;
}

export class Campaign {
  runs = 0;
  swipes = 0;
  readonly covered = new Map<string, number>();
  /** It was to keep going, and a failure left no way to. */
  blocked = false;
  unsent: string[] = [];
  readonly #runner: Runner;
  readonly #listener: Listener;
  readonly #failures: string[] = [];
  readonly #began = WALL_CLOCK.now();
  #doubts = 0;

  constructor(runner: Runner, listener: Listener) {
    this.#runner = runner;
    this.#listener = listener;
  }

  async search(variety: Variety, plan: Plan): Promise<void> {
    const runner = this.#runner;
    const dealer = new Dealer(variety, runner);
    let again: Trial | undefined;
    do {
      const { discoveries } = runner.setup.habits;
      const shift: Trial[] = [];
      const outcome = await this.#shift(shift, again, dealer, plan);
      const result =
        outcome.finding && !(await runner.isVoid(outcome, discoveries)) && (await this.#doubt(shift, outcome));
      // A run that stalls again is left out, so that a busy machine cannot hold up the search for ever.
      again =
        outcome.finding && !result && !(again && shift.length === 1 && outcome.stalled) ? shift.at(-1) : undefined;
      if (!result) continue;
      this.runs++;
      if (!this.#report(result, plan)) return;
    } while (again || !this.#isOver(dealer, plan));
    this.unsent = dealer.undealt;
    if (this.#failures.length === 0) this.#assertChecked();
  }

  /** Plays a saved failure. Chance can hide a bug or feign one, so two plays must agree unless a report is wrong. */
  async replay(actions: Action[]): Promise<void> {
    const failures: Outcome[] = [];
    const fail = (outcome: Outcome): void =>
      this.#listener.onFailure(failureOf({ outcome, shape: 'replayed', causes: [] }, this.#runner.setup));
    for (let passes = 0; passes < PASSES[failures[0] ? 'doubted' : 'clean']; ) {
      const outcome = await this.#runner.attempt(actions, 'patient').catch((error: unknown) => {
        if (!(error instanceof Wedged && failures[0])) throw error;
        return failures[0];
      });
      if (outcome.finding && (failures.push(outcome) > 1 || !mayBeTiming(outcome.finding))) return fail(outcome);
      if (!outcome.finding && passes++ === 0) this.#count(outcome);
    }
    for (const { finding } of failures)
      this.#runner.setup.warn(`It failed once and passed ${PASSES.doubted} times, as in a race: ${finding?.message}`);
    this.#assertChecked();
  }

  #isOver(dealer: Dealer, { runs, timeMs }: Plan): boolean {
    const spentMs = WALL_CLOCK.now() - this.#began;
    if (runs === undefined && timeMs === undefined)
      return this.runs >= USUAL_RUNS || (spentMs > MS.campaign && dealer.undealt.length === 0);
    return this.runs >= (runs ?? Number.POSITIVE_INFINITY) || spentMs >= (timeMs ?? Number.POSITIVE_INFINITY);
  }

  /** Plays runs to one start of the POS, and adds each to `shift`. Gives the outcome of the last. */
  async #shift(shift: Trial[], again: Trial | undefined, dealer: Dealer, plan: Plan): Promise<Outcome> {
    const runner = this.#runner;
    const { skip, host } = runner.setup;
    const longest = skip.has('long-shift') ? SHORT : LONGEST_SHIFT;
    await runner.open(again ? actionsOf(again) : [], true);
    for (let given = again; ; given = undefined) {
      const left = Math.min(longest - shift.length, (plan.runs ?? LONGEST_SHIFT) - this.runs);
      const trial = given ?? dealer.next(host.keepsRunning ? LONGEST_SHIFT : left);
      const outcome = runner.score(await runner.play(actionsOf(trial), 'search'));
      // A POS that authenticates can keep the reader from moving to the counter that was dealt.
      const counter = outcome.ksn && counterOf(outcome.ksn);
      shift.push(trial.map((item, place) => (place === 0 ? { ...item, counter } : item)));
      if (outcome.finding) return outcome;
      this.#count(outcome, trial);
      this.#listener.onProgress?.(this);
      if (shift.length >= longest || this.#isOver(dealer, plan)) return runner.finish(true);
    }
  }

  #count({ swipes }: Outcome, trial: Trial = []): void {
    this.runs++;
    this.swipes += swipes.length;
    // A card that may be refused shows nothing of its other cases, and some trouble comes with no swipe.
    const shown = swipes.flatMap(({ staged, found, verdict }) =>
      [...staged, ...found].filter(({ row }) => verdict === 'must take' || row.verdict !== 'must take'),
    );
    const troubles = trial.flatMap(({ traits }) => traits.filter(({ row }) => row.deck === 'trouble'));
    for (const name of new Set([...shown, ...troubles].map(({ row }) => row.name)))
      this.covered.set(name, (this.covered.get(name) ?? 0) + 1);
  }

  /** Gives undefined where the failure is not the POS's, and its run is to be played again. */
  async #doubt(shift: Trial[], outcome: Outcome): Promise<Diagnosis | undefined> {
    const { habits, warn } = this.#runner.setup;
    const finding = outcome.finding as Finding;
    this.#listener.onSuspicion?.(this.runs + 1, finding);
    const result = await diagnose(this.#runner, shift, outcome);
    if (typeof result === 'object') return result;
    const innocent = mayBeTiming(finding) || (outcome.rested && finding.kind !== 'crash' && finding.kind !== 'twice');
    if (innocent && (outcome.rested || result) && habits.slowDown()) return undefined;
    if (mayBeTiming(finding) && outcome.stalled) return undefined;
    if (!mayBeTiming(finding) || ++this.#doubts > TOLERATED.always + TOLERATED.perRun * this.runs)
      return { outcome, shape: 'unrepeated', causes: [] };
    if (habits.routine.size > 0) habits.slowDown();
    warn(`Run ${this.runs + 1} failed once and then passed, as on a busy machine: ${finding.message}`);
    return undefined;
  }

  /** Gives whether the search goes on. */
  #report(diagnosis: Diagnosis, { keepGoing }: Plan): boolean {
    const { setup } = this.#runner;
    if (setup.sorter.sawStrays && !diagnosis.remedy && diagnosis.outcome.finding?.kind === 'lost')
      this.#assertChecked();
    const failure = failureOf(diagnosis, setup);
    const repeats = this.#failures.filter((name) => name === failure.name).length;
    this.#failures.push(failure.name);
    if (repeats === 0) this.#listener.onFailure(failure);
    this.blocked = keepGoing === true && (repeats >= MOST_REPEATS || !this.#getPast(diagnosis));
    return keepGoing === true && !this.blocked;
  }

  /** Keeps a known failure from hiding the others, where that can be done. */
  #getPast({ causes, remedy, shape, outcome: { finding } }: Diagnosis): boolean {
    const { setup } = this.#runner;
    const last = causes.at(-1);
    if (last) setup.skip.add(last.row.name);
    else if (remedy && !remedy.change.reader) Object.assign(setup, remedy.change);
    else if (finding?.kind === 'leak') setup.checkLog = false;
    else if (shape === 'plain' && finding?.field && !remedy) setup.ignored.add(finding.field);
    else return shape !== 'plain' && shape !== 'wedged';
    return true;
  }

  #assertChecked(): void {
    if (this.#runner.setup.checked.size > 0) return;
    const fix = 'Report a field such as track2, masked2, encrypted, last4 or ksn.';
    throw new SecureMagError('BAD_REPLY', 'The POS never reported a field, so nothing was checked', fix);
  }
}
