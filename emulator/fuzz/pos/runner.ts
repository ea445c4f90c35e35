import { fromHex, toHex } from '../../../protocol/bytes.ts';
import { counterAt, counterOf, KEY_LIFETIME, KSN_BYTES, withCounter } from '../../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../../protocol/security/test-keys.ts';
import { pause } from '../../system/wall-clock.ts';
import { keyOf, type Trait } from './dimension.ts';
import { mayBeTiming } from './expectations.ts';
import { type Outcome, Player } from './player.ts';
import { Session, type Setup } from './session.ts';
import type { Avoided } from './swiping.ts';
import { traitsIn } from './table.ts';
import { MS, type PaceName } from './timing.ts';
import { type Action, actionsOf, plainTrial, resalted } from './trials.ts';
import { keySample } from './truth.ts';

/** How often a play is made again because this process was held up in it, or learnt something of the POS. */
const MOST_RETRIES = 3;
const NOTHING: Avoided = new Set();

/** A POS that cannot be started afresh no longer takes even a plain card, so no experiment can be made. */
export class Wedged extends Error {}

/** The hard cases that a play really had, with the place in its trial of each. */
export function tracesOf({ swipes, stuckAt }: Outcome): { trait: Trait; place: number }[] {
  const found = swipes.flatMap(({ found, action: { place } }) => found.map((trait) => ({ trait, place })));
  return [
    ...found,
    ...(stuckAt ? traitsIn(keySample(stuckAt, false, true)) : []).map((trait) => ({ trait, place: 0 })),
  ];
}

/** Starts the POS and plays actions to it. It keeps the score of which hard cases have passed, and which are suspects. */
export class Runner {
  readonly setup: Setup;
  /** The keys of the traits that have been in a failure, and in no pass. */
  readonly suspects = new Set<string>();
  readonly passed = new Set<string>();
  #player: Player | undefined;
  #revivals = 0;

  constructor(setup: Setup) {
    this.setup = setup;
  }

  /** The counter of the next swipe. */
  get counter(): number {
    return this.#player?.session.keys.counter ?? 1;
  }

  /** Starts the POS afresh, on a reader that has the KSN which these actions begin with. */
  async open(actions: Action[], patient: boolean): Promise<void> {
    const { host, reader } = this.setup;
    if (this.#player && host.keepsRunning) return this.#revive(this.#player);
    await this.close();
    const { draft, counter } = actions.find((action) => action.type === 'swipe') ?? {};
    const home = fromHex(draft?.reader?.padEnd(2 * KSN_BYTES, '0') ?? reader.ksn ?? TEST_KSN);
    const last = counterAt(reader.keyLifetime ?? KEY_LIFETIME);
    const first = Math.min(draft?.lastKey ? last : (draft?.counter ?? counter ?? counterOf(home)), last);
    this.#player = new Player(new Session(this.setup, toHex(withCounter(home, first))));
    await this.#player.session.start(patient);
  }

  /** Plays to the POS as it is now. */
  async play(actions: Action[], name: PaceName, avoided = NOTHING): Promise<Outcome> {
    const { habits } = this.setup;
    return (this.#player as Player).play(actions, habits.pace(name, this.setup), avoided);
  }

  /** Listens a while longer for reports that should not come. */
  finish(patient: boolean): Promise<Outcome> {
    return (this.#player as Player).finish(
      (patient ? 5 : 1) * MS.surplus + 2 * Math.min(this.setup.habits.answerMs, MS.person),
    );
  }

  /** Whether a failure says nothing of the POS, because of what has been learnt of it since `discoveries`. */
  async isVoid({ finding }: Outcome, discoveries: number): Promise<boolean> {
    const { habits, sorter, timeoutMs } = this.setup;
    if (!finding) return false;
    // What was judged may be a line of its log, with the report still to come.
    if (sorter.unsure && this.passed.size === 0 && !habits.hasAnswered) await pause(timeoutMs);
    if (habits.discoveries === discoveries) habits.doubtOpening(!mayBeTiming(finding) && finding.kind !== 'crash');
    return habits.discoveries > discoveries;
  }

  /** Plays from a fresh start, so that the result replays. */
  async attempt(actions: Action[], name: PaceName, avoided = NOTHING): Promise<Outcome> {
    const patient = name === 'patient';
    for (let retries = 0; ; retries++) {
      const { discoveries } = this.setup.habits;
      await this.open(actions, patient);
      await this.play(actions, name, avoided);
      const outcome = await this.finish(patient);
      const stalled = outcome.stalled && outcome.finding && mayBeTiming(outcome.finding);
      if (retries === MOST_RETRIES || !(stalled || (await this.isVoid(outcome, discoveries))))
        return this.score(outcome);
    }
  }

  score(outcome: Outcome): Outcome {
    // A card that was refused shows nothing of its other cases.
    const taken = outcome.swipes.filter(({ expected }) => expected?.verdict === 'must take');
    for (const { trait } of tracesOf(outcome.finding ? outcome : { ...outcome, swipes: taken })) {
      const key = keyOf(trait);
      if (!outcome.finding) this.passed.add(key);
      if (this.passed.has(key)) this.suspects.delete(key);
      else this.suspects.add(key);
    }
    return outcome;
  }

  async close(): Promise<void> {
    const player = this.#player;
    this.#player = undefined;
    await player?.session.stop();
  }

  async #revive({ session }: Player): Promise<void> {
    for (const name of ['brief', 'patient', 'patient'] as const) {
      // What it still has to say of the last trial must not count against the next.
      await pause(name === 'patient' ? this.setup.idleMs : session.finding ? MS.person : 0);
      session.reset();
      await this.play(actionsOf(resalted(plainTrial(1), -++this.#revivals)), name, this.suspects);
      if ((await this.finish(false)).finding) continue;
      const first = counterOf(fromHex(this.setup.reader.ksn ?? TEST_KSN)) || 1;
      return session.keys.moveTo(withCounter(session.keys.home, first));
    }
    throw new Wedged();
  }
}
