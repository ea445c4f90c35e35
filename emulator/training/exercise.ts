import * as z from 'zod';
import { LAYOUT_NAMES } from '../../protocol/wire/layouts.ts';
import { type Scenario, type Step, unrolled } from '../files/formats/scenario.ts';
import { findDeckCard, resolveSwipe } from '../reader/cards.ts';
import { resetReader } from '../reader/reset.ts';
import { emulatedTarget } from '../scenario/emulated-target.ts';
import { type Failure, Player } from '../scenario/player.ts';
import type { ScenarioTarget } from '../scenario/target.ts';
import { type PracticePos, USUAL_HOST } from './practice-pos.ts';

/** A page is a `say` step and the steps up to the next one. Steps before the first `say` belong to the first page. */
export function pagesOf({ steps }: Scenario): Step[][] {
  const pages: Step[][] = [[]];
  let spoken = false;
  for (const step of unrolled(steps)) {
    if (step.kind === 'say' && spoken) pages.push([]);
    spoken ||= step.kind === 'say';
    pages.at(-1)?.push(step);
  }
  return pages;
}

export const pageSchema = z.object({
  narration: z.string(),
  show: z.string().describe('The part of the panel that the page is about'),
  hostLayout: z.enum(LAYOUT_NAMES),
  hostBdk: z.string().nullable().describe('The BDK that the scenario gives its host, where it names one'),
  card: z.array(z.string().nullable()).nullable().describe('The tracks of the last card that the page swiped'),
  cardName: z.string().nullable().describe("That card's name, if it is from the deck"),
  version: z.int().describe("The practice POS's version at the end of the page"),
});
export type PlayedPage = z.output<typeof pageSchema> & { failure: Failure | null };

/** A lesson or a drill, played a page at a time on the reader of a practice POS. */
export class Exercise {
  protected readonly scenario: Scenario;
  protected readonly pos: PracticePos;
  protected readonly pages: Step[][];
  readonly #target: ScenarioTarget;
  readonly #reset: () => void;
  #turn: Promise<unknown> = Promise.resolve();
  #played = false;

  constructor(scenario: Scenario, pos: PracticePos, reset = (): void => resetReader(pos.reader)) {
    this.scenario = scenario;
    this.pos = pos;
    this.pages = pagesOf(scenario);
    this.#target = emulatedTarget(pos.reader);
    this.#reset = reset;
    this.restart();
  }

  /** Requests may overlap, and their steps must not. */
  protected inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const turn = this.#turn.then(work, work);
    this.#turn = turn;
    return turn;
  }

  /** Undoes all that the pages and the trainee have done. */
  protected restart(): void {
    const { host } = this.#target;
    if (this.#played && host) {
      this.#reset();
      host.setRts(true);
      host.unread.take();
      host.unread.readSize = undefined;
    }
    this.pos.setUp({ ...USUAL_HOST, bdk: this.scenario.reader.bdk ?? USUAL_HOST.bdk });
  }

  protected playerOf(steps: Step[]): Player {
    return new Player({ ...this.scenario, steps }, this.#target);
  }

  /** Lets all output arrive, even where a fault has delayed it. With `discard`, the next `expect` does not see it. */
  protected async settle(discard = false): Promise<void> {
    await this.#target.host?.receive(() => false);
    if (discard) this.#target.host?.unread.take();
  }

  /** Has the player take its next steps, which are these. After each, `ends` may end the page early. */
  protected async playPage(
    player: Player,
    steps: Step[],
    ends?: (failed: boolean, next: Step | undefined) => Promise<boolean>,
  ): Promise<PlayedPage> {
    this.#played = true;
    const page: Pick<PlayedPage, 'card' | 'cardName' | 'failure'> = { card: null, cardName: null, failure: null };
    for (const [index, { kind, value }] of steps.entries()) {
      if (kind === 'swipe') {
        page.card = [...resolveSwipe(value.card, value.options).card.tracks];
        page.cardName = (typeof value.card === 'string' && findDeckCard(value.card)?.name) || null;
      }
      if (kind === 'host') this.pos.setUp(value);
      if (kind === 'inject') this.pos.setUp({ bdk: value.bdk });
      const failure = await player.play();
      page.failure ??= failure ?? null;
      if (await ends?.(failure !== undefined, steps[index + 1])) break;
    }
    const { host, version } = this.pos;
    return {
      ...page,
      narration: steps.find((step) => step.kind === 'say')?.value.trim() ?? this.scenario.about,
      show: steps.find((step) => step.kind === 'show')?.value ?? (page.card ? 'pos' : 'wire'),
      hostLayout: host.layout,
      hostBdk: host.bdk === USUAL_HOST.bdk && !this.scenario.reader.bdk ? null : host.bdk,
      version,
    };
  }
}
