import { WALL_CLOCK } from '../../transports/wall-clock.ts';
import { type Finding, mayBeTiming } from './expectations.ts';
import { isTargetField } from './hard-bytes.ts';
import type { HardCase } from './hard-cases.ts';
import type { Outcome } from './player.ts';
import type { Runner } from './runner.ts';
import { simplerTrials } from './simpler.ts';
import type { Trial } from './trials.ts';

/** How long shrinking goes on: once what is left is small, and at most. */
const SHRINK_MS = { small: 2000, most: 4000 };
/** However long they take, so that a slow program or a busy machine gets a small failure too. */
const LEAST_TRIES = 14;
/** A swipe, damage or trouble, and the swipe after it. */
const FEW_ACTIONS = 3;

export interface Failed {
  trial: Trial;
  outcome: Outcome;
}

/** Tells the hard cases that go with a failure from those that merely came along. */
export class Evidence {
  readonly #passed: Set<string>;
  #inEveryFailure: Set<string> | undefined;

  /** `passed` names the hard cases of the runs that the program got through. */
  constructor(passed: Iterable<string>) {
    this.#passed = new Set(passed);
  }

  notePass({ cases }: Outcome): void {
    for (const { name } of cases) this.#passed.add(name);
  }

  noteFailure({ cases }: Outcome): void {
    const names = cases.map(({ name }) => name);
    this.#inEveryFailure = new Set(names.filter((name) => this.#inEveryFailure?.has(name) ?? true));
  }

  /** What is worth a try of its own. One bug can show with several hard bytes, so none need be in every failure. */
  suspects({ cases }: Outcome): HardCase[] {
    const bytes = cases.filter(({ name, hit }) => hit && !this.#passed.has(name));
    return [...new Set([...this.#likeliest(cases), ...bytes])];
  }

  /** What the fuzzer staged is still there only because the failure needs it. */
  causes({ cases }: Outcome): string[] {
    const staged = cases.filter((each) => each.staged);
    const likeliest = this.#likeliest(cases);
    // A plain card has no hard byte where one could be chosen, so one that is left has a part in the failure too.
    const chosen = likeliest.filter(({ name, hit }) => hit && isTargetField(hit.field) && !this.#passed.has(name));
    return [...new Set((staged.length > 0 ? [...staged, ...chosen] : likeliest).map(({ cause }) => cause))];
  }

  /** A case that was in every failure and in no pass is the likeliest. Failing that, one of the two will do. */
  #likeliest(cases: HardCase[]): HardCase[] {
    const unproven = cases.filter(({ name }) => !this.#passed.has(name));
    const constant = cases.filter(({ name }) => this.#inEveryFailure?.has(name));
    const both = unproven.filter((each) => constant.includes(each));
    return [both, unproven, constant].find((some) => some.length > 0) ?? [];
  }
}

function isSmall({ trial, outcome }: Failed): boolean {
  return trial.actions.length <= FEW_ACTIONS && outcome.recovered && outcome.splits === 'none';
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
    const outcome = await runner.attempt(trial, brief);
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
  for (let next = await firstFailing(suspects); next; ) {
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
