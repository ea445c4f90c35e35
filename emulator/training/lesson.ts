import type { LayoutName } from '../../protocol/wire/layouts.ts';
import { type Scenario, type Step, unrolled } from '../files/formats/scenario.ts';
import { resolveSwipe } from '../reader/cards.ts';
import type { Reader } from '../reader/types.ts';
import { emulatedTarget } from '../scenario/emulated-target.ts';
import { type Failure, Player } from '../scenario/player.ts';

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

/** How the POS and the gateway are set up. Without a BDK, it is the test key. */
export interface HostSetup {
  layout?: LayoutName | undefined;
  bdk?: string | undefined;
}

export interface PlayedPage {
  narration: string;
  hostLayout: LayoutName;
  hostBdk: string | null;
  /** The tracks of the last card that the page swiped. */
  card: (string | null)[] | null;
  failure: Failure | null;
}

export interface LessonPage extends PlayedPage {
  number: number;
  of: number;
}

/** Has the player take its next steps, which are these. */
export async function playPage(player: Player, steps: Step[], host: HostSetup): Promise<PlayedPage> {
  const page: PlayedPage = { narration: '', hostLayout: 'us', hostBdk: host.bdk ?? null, card: null, failure: null };
  for (const { kind, value } of steps) {
    if (kind === 'say') page.narration = value.trim();
    if (kind === 'swipe') page.card = [...resolveSwipe(value.card, value.options).card.tracks];
    if (kind === 'host' || kind === 'inject') page.hostBdk = value.bdk ?? page.hostBdk;
    // A learner may have used the reader in between, so a failure does not end the page.
    const failure = await player.play();
    page.failure ??= failure ?? null;
  }
  return { ...page, hostLayout: player.hostLayout ?? 'us' };
}

/** A scenario taken a page at a time. */
export class Lesson {
  readonly #scenario: Scenario;
  readonly #player: Player;
  readonly #pages: Step[][];
  #page: Promise<LessonPage> | undefined;

  constructor(scenario: Scenario, reader: Reader) {
    this.#scenario = scenario;
    this.#player = new Player(scenario, emulatedTarget(reader));
    this.#pages = pagesOf(scenario);
  }

  /** At the end, it gives the last page again. A turn waits for the one before it. */
  turnPage(): Promise<LessonPage> {
    this.#page = this.#after(this.#page);
    return this.#page;
  }

  async #after(previous: Promise<LessonPage> | undefined): Promise<LessonPage> {
    const last = await previous;
    const number = (last?.number ?? 0) + 1;
    const steps = this.#pages[number - 1];
    if (!steps) return last as LessonPage;
    const page = await playPage(this.#player, steps, { bdk: last?.hostBdk ?? this.#scenario.reader.bdk });
    return { ...page, narration: page.narration || this.#scenario.about, number, of: this.#pages.length };
  }
}
