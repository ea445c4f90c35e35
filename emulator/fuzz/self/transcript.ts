import { spacedHex } from '../../../protocol/bytes.ts';
import { stepText } from '../../files/formats/scenario-text.ts';

type Step = Record<string, unknown>;

/** An episode as the steps of a scenario. It ends with what the model wanted where a rule was broken. */
export class Transcript {
  /** Bytes stay as they are until a scenario is wanted, which is seldom. */
  readonly #steps: Step[] = [{ expect: 'silence' }];

  add(...steps: Step[]): void {
    this.#steps.push(...steps);
  }

  /** Output that has passed its checks. */
  saw(output: Buffer): void {
    if (output.length > 0) this.add({ expect: output });
  }

  /** Throws unless a rule holds. `expect` is what a scenario must expect, so as to fail while the rule is broken. */
  require(holds: boolean, rule: string, expect?: unknown, ...before: Step[]): void {
    if (holds) return;
    this.add(...before, ...(expect ? [{ expect }] : []));
    throw new Error(rule);
  }

  get text(): string {
    const written = ([kind, value]: [string, unknown]): string =>
      stepText({ [kind]: Buffer.isBuffer(value) ? spacedHex(value) : value });
    return this.#steps.flatMap(Object.entries).map(written).join('');
  }
}
