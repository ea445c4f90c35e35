// Starts and stops copies of the POS, at most `jobs` at a time, and keeps the score of which hard cases have passed.
import { fromHex, toHex } from '../../../../protocol/bytes.ts';
import { SecureMagError } from '../../../../protocol/errors.ts';
import { counterAt, counterOf, KEY_LIFETIME, withCounter } from '../../../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../../../protocol/security/test-keys.ts';
import { pause } from '../../../system/wall-clock.ts';
import { keyFacts } from '../cases/facts.ts';
import { keyOf, type Trait } from '../cases/hard-case.ts';
import { traitsIn } from '../cases/table.ts';
import { type Action, actionsOf, plainTrial, withOtherCards } from '../cases/trials.ts';
import { mayBeTiming } from '../judge/expectations.ts';
import type { Setup } from '../setup.ts';
import { MS, type PaceName } from '../timing.ts';
import type { Outcome, Play } from './play.ts';
import { Player } from './player.ts';
import { Session } from './session.ts';

/** How often a play is made again because this process was held up in it, or learnt something of the POS. */
const MOST_RETRIES = 3;

/** A POS that cannot be started afresh no longer takes even a plain card, so no experiment can be made. */
export class Unresponsive extends SecureMagError {}

export interface Conditions {
  avoided?: Play['avoided'] | undefined;
  /** Changes to the set-up, for this start of the POS alone. */
  change?: Partial<Setup> | undefined;
  /** The result only leads to further experiments, so it is not played again after a stall. */
  onlyOnce?: boolean;
  /** Once this is true, the play is given up, and throws `Abandoned`. */
  isAbandoned?: (() => boolean) | undefined;
}

/** A trait, and the index in its trial of the item that has it. */
export interface TraitAt {
  trait: Trait;
  place: number;
}

/** The hard cases that can be seen in a play's messages and KSNs. */
export function traitsSeenIn({ swipes, nextKsn }: Outcome): TraitAt[] {
  const found = swipes.flatMap(({ found, action: { place } }) => found.map((trait) => ({ trait, place })));
  const inKsn = nextKsn ? traitsIn(keyFacts(nextKsn, false, false)) : [];
  return [...found, ...inKsn.map((trait) => ({ trait, place: 0 }))];
}

/** The KSN that a reader must start with for these actions. */
function firstKsn(actions: Action[], { reader, habits }: Setup): string {
  const drafts = actions.flatMap((action) => (action.type === 'swipe' ? [action.draft] : []));
  const [first] = drafts;
  // A POS that can tell one reader from another meets only one, so it starts with any other that the actions ask for.
  const foreign = (habits.knowsReader ? drafts : drafts.slice(0, 1)).find((draft) => draft.otherReader);
  const home = foreign?.otherReader ?? fromHex(reader.ksn ?? TEST_KSN);
  const last = counterAt(reader.keyLifetime ?? KEY_LIFETIME);
  const counter = first?.lastKey ? last : (first?.counter ?? actions[0]?.counter ?? counterOf(home));
  return toHex(withCounter(home, Math.min(counter, last)));
}

export class Runner {
  readonly setup: Setup;
  /** The keys of the traits that have been in a failure, and in no pass. */
  readonly suspects = new Set<string>();
  readonly passed = new Set<string>();
  #running = 0;
  readonly #waiting: (() => void)[] = [];
  /** The one session of a POS that cannot be started afresh. */
  #kept: Session | undefined;
  #revivalVariant = 0;

  constructor(setup: Setup) {
    this.setup = setup;
  }

  /** Whether something is waiting for a copy of the POS to be stopped. */
  get inDemand(): boolean {
    return this.#waiting.length > 0;
  }

  /** Waits for a free job, and does the work with a session whose POS starts when it is first played to. */
  async withSession<Result>(
    actions: Action[],
    { change, isAbandoned }: Conditions,
    work: (session: Session) => Promise<Result>,
  ): Promise<Result> {
    if (this.#running < this.setup.jobs) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    const setup = change ? { ...this.setup, ...change } : this.setup;
    let session = this.#kept;
    try {
      if (session) await this.#revive(session);
      session ??= new Session(setup, firstKsn(actions, setup));
      if (setup.host.keepsRunning) this.#kept = session;
      Object.assign(session, { setup, isAbandoned: isAbandoned ?? (() => false) });
      return await work(session);
    } finally {
      const stopped = session === this.#kept ? undefined : session?.stop();
      await Promise.resolve(stopped).finally(() => (this.inDemand ? this.#waiting.shift()?.() : this.#running--));
    }
  }

  /** Looks for habits that would explain a failure. Gives whether any is new since `discoveries`, which voids the failure. */
  async learnsFrom({ finding, troubled, cues }: Outcome, discoveries: number): Promise<boolean> {
    const { habits, sorter, timeoutMs } = this.setup;
    if (!finding) return false;
    // We may have judged a log line as a report. Wait for the real report, which would count as a discovery and void the failure.
    if (sorter.unsure && this.passed.size === 0 && !habits.hasAnswered) await pause(timeoutMs);
    if (habits.discoveries === discoveries && !troubled && cues.length === 0)
      habits.doubtOpening(!mayBeTiming(finding) && finding.kind !== 'crash');
    return habits.discoveries > discoveries;
  }

  /** Plays from a fresh start, so that the result replays. */
  async attempt(actions: Action[], pace: PaceName, conditions: Conditions = {}): Promise<Outcome> {
    const { habits } = this.setup;
    for (let retries = 0; ; retries++) {
      const { discoveries } = habits;
      const outcome = await this.withSession(actions, conditions, (session) =>
        new Player(session, actions, pace, conditions.avoided).play(pace === 'patient' ? 'long' : 'short'),
      );
      const stalled = !conditions.onlyOnce && outcome.stalledInSwipe && outcome.finding && mayBeTiming(outcome.finding);
      if (retries < MOST_RETRIES && (stalled || (await this.learnsFrom(outcome, discoveries)))) continue;
      // A pass with cases skipped must not clear them of suspicion.
      return conditions.change?.skip ? outcome : this.score(outcome);
    }
  }

  /** Trouble in the POS's opening can be staged only once a start without trouble has shown what that opening is. */
  async learnOpeningFor(actions: Action[]): Promise<void> {
    if (actions[0]?.cue && !this.setup.habits.opening)
      await this.withSession([], {}, (session) => new Player(session, [], 'search').play());
  }

  /** Notes which hard cases passed or came under suspicion, and gives the outcome back. */
  score(outcome: Outcome): Outcome {
    // A card that was refused shows nothing of its other cases.
    const taken = outcome.swipes.filter(({ expected }) => expected?.verdict === 'must take');
    for (const { trait } of traitsSeenIn(outcome.finding ? outcome : { ...outcome, swipes: taken })) {
      const key = keyOf(trait);
      if (!outcome.finding) this.passed.add(key);
      if (this.passed.has(key)) this.suspects.delete(key);
      else this.suspects.add(key);
    }
    return outcome;
  }

  async close(): Promise<void> {
    await this.#kept?.stop();
  }

  /** In place of a fresh start, has the running POS take a plain card, and takes the reader back to its first key. */
  async #revive(session: Session): Promise<void> {
    Object.assign(session, { setup: this.setup, isAbandoned: () => false });
    for (const pace of ['brief', 'patient', 'patient'] as const) {
      // What it still has to say of the last trial must not count against the next.
      await pause(pace === 'patient' ? this.setup.idleMs : session.finding ? MS.person : 0);
      session.reset();
      session.reader.plugIn();
      // Negative variants give cards that no trial has, so the POS does not take this one for a repeat.
      const actions = actionsOf(withOtherCards(plainTrial(1), --this.#revivalVariant));
      if ((await new Player(session, actions, pace, this.suspects).play('short')).finding) continue;
      const first = counterOf(fromHex(this.setup.reader.ksn ?? TEST_KSN)) || 1;
      return void session.keys.moveTo(withCounter(session.keys.home, first));
    }
    const fix = 'Start it again, and check that its reports go where --log or --post says.';
    throw new Unresponsive('TIMEOUT', 'The running POS reports no card, not even a plain one', fix);
  }
}
