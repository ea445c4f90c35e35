import { isTargetField } from './hard-bytes.ts';
import type { HardCase } from './hard-cases.ts';
import type { Outcome } from './player.ts';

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
