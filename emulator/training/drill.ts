import { SecureMagError } from '../../protocol/errors.ts';
import type { Scenario, Step } from '../files/formats/scenario.ts';
import type { Reader } from '../reader/types.ts';
import { emulatedTarget } from '../scenario/emulated-target.ts';
import { Player } from '../scenario/player.ts';
import type { ScenarioTarget } from '../scenario/target.ts';
import { type HostSetup, type PlayedPage, pagesOf, playPage } from './lesson.ts';

/** A drill's pages, in order. A trainee does the second by hand. */
export const DRILL_PARTS = ['symptom', 'answer', 'check'] as const;
export type DrillPart = (typeof DRILL_PARTS)[number];

export function drillPages(scenario: Scenario): Step[][] {
  const pages = pagesOf(scenario);
  const checks = ['swipe', 'expect'].every((wanted) => pages.at(-1)?.some(({ kind }) => kind === wanted));
  if (pages.length === DRILL_PARTS.length && checks) return pages;
  throw new SecureMagError(
    'BAD_SCENARIO',
    `${scenario.file}: a drill needs three "say" steps, with a swipe and an expect after the last`,
    'Open the symptom, the answer and the check with one each.',
  );
}

/** A scenario whose parts are played on request, with the POS and the gateway as the trainee has set them. */
export class Drill {
  readonly #scenario: Scenario;
  readonly #pages: Step[][];
  readonly #target: ScenarioTarget;

  constructor(scenario: Scenario, reader: Reader) {
    this.#scenario = scenario;
    this.#pages = drillPages(scenario);
    this.#target = emulatedTarget(reader);
  }

  async play(part: DrillPart, given: HostSetup): Promise<PlayedPage> {
    const host = { layout: given.layout, bdk: given.bdk ?? this.#scenario.reader.bdk };
    const steps: Step[] = [{ kind: 'host', value: host, line: 1 }, ...(this.#pages[DRILL_PARTS.indexOf(part)] ?? [])];
    // The trainee's own swipes are not this part's output, even those that a fault has delayed.
    await this.#target.host?.receive(() => false);
    this.#target.host?.unread.take();
    return playPage(new Player({ ...this.#scenario, steps }, this.#target), steps, host);
  }
}
