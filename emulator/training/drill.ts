import { toHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { labelOf } from '../../protocol/settings/values.ts';
import type { Scenario, Step } from '../files/formats/scenario.ts';
import { partsOf } from '../reader/parts.ts';
import { EmulatedReader } from '../reader/reader.ts';
import { optionsFor } from '../scenario/run.ts';
import { Exercise, type PlayedPage, pagesOf } from './exercise.ts';
import { type HostSetup, PracticePos } from './practice-pos.ts';

/** A drill's pages, in order. A trainee does the second by hand. */
export const DRILL_PARTS = ['symptom', 'answer', 'check'] as const;
type DrillPart = (typeof DRILL_PARTS)[number];
export const VERDICTS = ['fixed', 'check-failed', 'cause-remains'] as const;

/** Only the check has a verdict. */
type DrillPage = PlayedPage & { verdict: (typeof VERDICTS)[number] | null };

/** How a drill goes on a reader of its own. */
interface Rehearsal {
  failure: PlayedPage['failure'];
  /** For each swipe of the check, whether its sale was approved. */
  sales: boolean[];
  /** What the answer changes, with the value that each had before. */
  cause: [name: string, broken: unknown][];
}

export function checkDrill(scenario: Scenario): void {
  const pages = pagesOf(scenario);
  const checks = ['swipe', 'expect'].every((wanted) => pages.at(-1)?.some(({ kind }) => kind === wanted));
  if (pages.length === DRILL_PARTS.length && checks) return;
  const cause = `${scenario.file}: a drill needs three "say" steps, with a swipe and an expect after the last`;
  throw new SecureMagError('BAD_SCENARIO', cause, 'Open the symptom, the answer and the check with one each.');
}

/** All that an answer can put right. The layout counts by its effect, since it can be put right at either end. */
function conditionsOf({ reader, host }: PracticePos): Record<string, unknown> {
  const { settings, keyboard, controller } = partsOf(reader).firmware;
  const { level, plugged } = reader.status();
  const { keys } = controller.memory();
  const layout = labelOf(settings, 'layout');
  return {
    ...settings,
    ...keyboard.locks,
    layout: layout === host.layout || layout === 'universal',
    universal: layout === 'universal',
    level,
    plugged,
    keys: keys && toHex(keys.ipek),
    bdk: host.bdk,
    faults: String(reader.faults().map(({ type }) => type)),
  };
}

/** A drill is passed when the trainee has changed what its answer changes, and its check goes as after the answer. */
export class Drill extends Exercise {
  #solved: Promise<Rehearsal> | undefined;

  static async rehearse(scenario: Scenario, withAnswer: boolean): Promise<Rehearsal> {
    const pos = new PracticePos(new EmulatedReader(optionsFor(scenario)));
    const drill = new Drill(scenario, pos);
    const symptom = await drill.#play('symptom');
    const broken = conditionsOf(pos);
    const answer = withAnswer ? await drill.#play('answer') : undefined;
    const mended = conditionsOf(pos);
    const { failure, sales } = await drill.#check([]);
    pos.reader.close();
    const cause = Object.entries(broken).filter(([name, value]) => mended[name] !== value);
    return { failure: (withAnswer ? (symptom.failure ?? answer?.failure) : null) ?? failure, sales, cause };
  }

  /** The symptom and the answer start afresh, so that nothing that the trainee has tried stands in their way. */
  play(part: DrillPart, host: Partial<HostSetup> = {}): Promise<DrillPage> {
    checkDrill(this.scenario);
    return this.inTurn(async () => {
      if (part !== 'check') this.restart();
      if (part === 'answer') await this.#play('symptom');
      this.pos.setUp(host);
      return part === 'check' ? this.#judge() : { ...(await this.#play(part)), verdict: null };
    });
  }

  async #judge(): Promise<DrillPage> {
    this.#solved ??= Drill.rehearse(this.scenario, true);
    const { cause, sales: wanted } = await this.#solved;
    const now = conditionsOf(this.pos);
    const { sales, ...page } = await this.#check(wanted);
    const line = this.pages.at(-1)?.[0]?.line ?? 1;
    const failure = (message: string) => page.failure ?? { file: this.scenario.file, line, message, differences: [] };
    if (page.failure || wanted.some((approved, index) => approved && !sales[index]))
      return { ...page, verdict: 'check-failed', failure: failure('The sale was not approved') };
    if (cause.length > 0 && cause.every(([name, broken]) => now[name] === broken))
      return { ...page, verdict: 'cause-remains', failure: failure('What the answer changes is as it was') };
    return { ...page, verdict: 'fixed' };
  }

  /** With `wanted` sales, it stops at the first swipe that fails, so that the POS goes on showing that one. */
  async #check(wanted: boolean[]): Promise<PlayedPage & { sales: boolean[] }> {
    const sales: boolean[] = [];
    let swiped = false;
    const page = await this.#play('check', async (failed, next) => {
      const swipeIsOver = failed || !next || (next.kind === 'swipe' && !next.value.early);
      if (swiped && swipeIsOver) sales.push(await this.settle().then(() => this.pos.approved));
      swiped ||= next?.kind === 'swipe';
      return failed || (sales.at(-1) === false && wanted[sales.length - 1] === true);
    });
    return { ...page, sales };
  }

  async #play(part: DrillPart, ends?: (failed: boolean, next?: Step) => Promise<boolean>): Promise<PlayedPage> {
    const host: Step = { kind: 'host', value: this.pos.host, line: 1 };
    const steps = [host, ...(this.pages[DRILL_PARTS.indexOf(part)] ?? [])];
    // The trainee's own swipes are not this part's output.
    await this.settle(true);
    return this.playPage(this.playerOf(steps), steps, ends);
  }
}
