import { misuse } from '../../protocol/errors.ts';
import { plural, shorten, visible } from '../../protocol/text.ts';
import type { Scenario, Step } from '../files/formats/scenario.ts';
import { findScenarios } from '../files/scenario-files.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { Arrivals } from '../scenario/arrivals.ts';
import { concernsOutput } from '../scenario/expectations.ts';
import { type Failure, Player } from '../scenario/player.ts';
import { describeFailure } from '../scenario/report.ts';
import { pause, WALL_CLOCK } from '../system/wall-clock.ts';
import { note } from './terminal.ts';

const LONGEST_HOLD_MS = 10_000;
/** A POS that polls the reader's buffer gets this long to ask once more. */
const EXIT_GRACE_MS = 200;
const READ_CHECK_MS = 20;

/** Output that a POS is holding back, has yet to poll for or has yet to read is still owed to it. */
async function waitForDelivery(reader: Reader, arrivals: Arrivals): Promise<void> {
  const { line } = partsOf(reader);
  const isOwed = (): boolean =>
    line.flow === 'held' || (arrivals.awaitsPoll && line.hosts > 0) || line.recipients.some(({ unread }) => unread > 0);
  await reader.written();
  for (const end = WALL_CLOCK.now() + LONGEST_HOLD_MS; isOwed() && WALL_CLOCK.now() < end; await reader.written())
    await pause(READ_CHECK_MS);
  await pause(EXIT_GRACE_MS);
  await reader.written();
  await line.afterAdmitting(() => undefined);
  for (const link of line.recipients) link.reportUnread('left', link.unread);
}

function isSwipe(step: Step | undefined): boolean {
  return step?.kind === 'swipe' || step?.kind === 'play';
}

function expectsSilence(step: Step | undefined): boolean {
  if (step?.kind !== 'expect') return false;
  return typeof step.value === 'string' ? step.value === 'silence' : step.value.result !== undefined;
}

/** Plays the operator's steps of a scenario, while a real POS is the host. */
export class Operator {
  readonly scenario: Scenario;
  /** Whether a step has failed, a check was never reached or, under --exit, a swipe did not arrive. */
  failed = false;
  readonly #mustDeliver: boolean;
  readonly #arrivals = new Arrivals();
  #player: Player | undefined;
  #step: Step | undefined;
  #stopped = false;
  #passedOver = 0;

  constructor(target: string, mustDeliver: boolean) {
    this.#mustDeliver = mustDeliver;
    const [scenario, ...more] = findScenarios(target);
    if (!scenario || more.length > 0) misuse(`${target} is ${more.length + 1} scenarios`, 'Name one.');
    this.scenario = scenario;
  }

  /** Under --exit, it also waits for the last output to reach the POS. */
  async play(reader: Reader): Promise<void> {
    const player = new Player(this.scenario, { reader });
    this.#player = player;
    const { journal, line } = partsOf(reader);
    const stopWatching = journal.added.on((swipe) => {
      if (swipe.type !== 'swipe' || !isSwipe(this.#step)) return;
      const place = `${this.scenario.file}:${this.#step?.line}`;
      this.#arrivals.add({ swipe, place, expectsSilence: expectsSilence(player.peek()) });
    });
    const failure = await this.#playSteps(player).finally(stopWatching);
    this.#step = undefined;
    if (this.#stopped) return;
    if (failure) this.#fail(describeFailure(failure));
    if (this.#mustDeliver) await waitForDelivery(reader, this.#arrivals);
    if (this.#stopped) return;
    if (this.#mustDeliver && line.flow !== 'idle')
      this.#fail('The last output never reached the POS: it was held back, or waited for the manual clock.');
    this.stop('');
    if (!this.failed) note('The scenario is finished.');
    if (this.#passedOver === 0) return;
    const checks = plural(this.#passedOver, 'check');
    note(`It passed over ${checks} of output, since the POS reads the output here. "securemag run" makes every check.`);
  }

  /** Takes no more steps, and says so if any were left or, under --exit, if a swipe did not arrive. */
  stop(why: string): void {
    if (this.#stopped) return;
    this.#stopped = true;
    if (this.#mustDeliver) for (const missing of this.#arrivals.missing()) this.#fail(visible(missing));
    const step = this.#step;
    if (!step) return;
    const left = [step, ...(this.#player?.abandon() ?? [])];
    const checks = left.some(({ kind }) => kind === 'expect' || kind === 'until');
    const swipes = this.#mustDeliver ? [...new Set(left.filter(isSwipe).map(({ line }) => line))] : [];
    const result = checks ? ', so its checks were not all made' : '';
    note(visible(`${this.scenario.file}:${step.line}: ${why} before the scenario was finished${result}.`));
    this.failed ||= checks;
    if (swipes.length > 0) this.#fail(`The swipes on these lines did not arrive: ${shorten(swipes.join(', '), 200)}.`);
  }

  #fail(text: string): void {
    this.failed = true;
    note(text);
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
