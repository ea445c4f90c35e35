import { Exercise, type PlayedPage } from './exercise.ts';

type LessonPage = PlayedPage & { number: number; of: number };

export class Lesson extends Exercise {
  #player = this.playerOf(this.scenario.steps);
  #page: LessonPage | undefined;

  /**
   * Plays the next page, or at the end gives the last one again. A page that is asked for by its number goes as the
   * lesson tells it: if the trainee has used the reader meanwhile, the pages before it are played afresh.
   */
  turnPage(wanted?: number): Promise<LessonPage> {
    return this.inTurn(async () => {
      const at = this.#page?.number ?? 0;
      const number = Math.min(wanted ?? at + 1, this.pages.length);
      const disturbed = wanted !== undefined && this.#page && this.#page.version !== this.pos.version;
      if (number < at || (number > at && disturbed)) {
        this.restart();
        this.#player = this.playerOf(this.scenario.steps);
        this.#page = undefined;
      }
      for (let next = this.#page?.number ?? 0; next < number; next++) {
        const page = await this.playPage(this.#player, this.pages[next] ?? []);
        this.#page = { ...page, number: next + 1, of: this.pages.length };
      }
      return this.#page as LessonPage;
    });
  }
}
