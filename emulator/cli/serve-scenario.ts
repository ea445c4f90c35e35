import { SecureMagError } from '../../protocol/errors.ts';
import { plural, visible } from '../../protocol/text.ts';
import type { Scenario } from '../files/formats/scenario.ts';
import { findScenarios } from '../files/scenario-files.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { operatorTarget } from '../scenario/emulated-target.ts';
import { concernsOutput } from '../scenario/expectations.ts';
import { type Failure, Player } from '../scenario/player.ts';
import { describeFailure } from '../scenario/report.ts';
import { pause } from '../system/wall-clock.ts';
import { note } from './terminal.ts';

const LONGEST_HOLD_MS = 10_000;
/** A POS that polls the reader's buffer gets this long to ask once more. */
const EXIT_GRACE_MS = 200;
const MOST_STEPS_AHEAD = 10_000;

/** Output that a POS is holding back is still owed to it. Gives whether all of it arrived. */
async function delivered(reader: Reader): Promise<boolean> {
  const { line } = partsOf(reader);
  const released = new Promise<void>((resolve) => line.when(() => line.flow !== 'held', resolve));
  await Promise.race([released, pause(LONGEST_HOLD_MS)]);
  await pause(EXIT_GRACE_MS);
  await reader.written();
  return line.flow === 'idle';
}

/** Plays the operator's steps of a scenario, while a real POS is the host. */
export class Operator {
  readonly scenario: Scenario;
  /** Whether a step has failed, or a check was never reached. */
  failed = false;
  #player: Player | undefined;
  #step: ReturnType<Player['peek']>;
  #stopped = false;
  #passedOver = 0;

  constructor(target: string) {
    const [scenario, ...more] = findScenarios(target);
    if (!scenario || more.length > 0)
      throw new SecureMagError('BAD_OPTION', `${target} is ${more.length + 1} scenarios`, 'Name one.');
    this.scenario = scenario;
  }

  /** With `deliver`, it also waits for the last output to reach the POS. */
  async play(reader: Reader, deliver: boolean): Promise<void> {
    this.#player = new Player(this.scenario, operatorTarget(reader));
    const failure = await this.#playSteps(this.#player);
    this.#step = undefined;
    if (this.#stopped) return;
    this.failed = failure !== undefined;
    note(failure ? describeFailure(failure) : 'The scenario is finished.');
    if (this.#passedOver > 0) {
      const checks = plural(this.#passedOver, 'check');
      note(
        `It passed over ${checks} of output, since the POS reads the output here. "securemag run" makes every check.`,
      );
    }
    if (!deliver || (await delivered(reader)) || this.#stopped) return;
    this.failed = true;
    note('The last output never reached the POS: it was held back, or waited for the manual clock.');
  }

  /** Takes no more steps, and says so if any were left. */
  stop(why: string): void {
    const step = this.#stopped ? undefined : this.#step;
    this.#stopped = true;
    if (!step) return;
    const left = [step, ...Array.from({ length: MOST_STEPS_AHEAD }, (_, offset) => this.#player?.peek(offset))];
    this.failed = left.some((each) => each?.kind === 'expect' || each?.kind === 'until');
    const checks = this.failed ? ', so its checks were not all made' : '';
    note(visible(`${this.scenario.file}:${step.line}: ${why} before the scenario was finished${checks}.`));
  }

  async #playSteps(player: Player): Promise<Failure | undefined> {
    for (this.#step = player.peek(); this.#step && !this.#stopped; this.#step = player.peek()) {
      if (this.#step.kind === 'say') note(visible(this.#step.value.trim()));
      if (this.#step.kind === 'stage')
        note(`Line ${this.#step.line} is passed over, since only "fuzz --replay" can stage it.`);
      if (this.#step.kind === 'expect' && concernsOutput(this.#step.value)) this.#passedOver++;
      const failure = await player.play();
      if (failure) return failure;
    }
    return undefined;
  }
}
