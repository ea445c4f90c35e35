import { KEY_LIFETIME } from '../../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../../protocol/security/test-keys.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import { pause } from '../../system/wall-clock.ts';
import { ksnAt } from '../reader-arbitraries.ts';
import { mayBeTiming } from './expectations.ts';
import { Habits } from './habits.ts';
import { keyWarner } from './judge.ts';
import { type Outcome, type Pace, Player } from './player.ts';
import { Session, type SessionSetup } from './session.ts';
import { plainSwipe } from './simpler.ts';
import type { Trial } from './trials.ts';
import type { HostUnderTest } from './types.ts';

const SURE_SPLIT_MS = 20;
const PERSON_MS = 150;
const SHORTEST_TIMEOUT_MS = 200;
const MOST_CONFIRMATIONS = 6;
const SURPLUS_MS = 30;
/** Just above the idle times that programs commonly use. */
const IDLE_STEPS_MS = [130, 330, 650, 1200];

export interface Limits {
  timeoutMs: number;
  idleMs: number;
}

/** Starts the program for each series of trials, and keeps what is known of how much time it needs. */
export class Runner {
  readonly habits = new Habits();
  /** All the time that the program is allowed. No failure that may be a matter of time stands until it shows here. */
  readonly patient: Pace;
  /** The pace of the search, which slows down as the program proves to need it. */
  readonly quick: Pace;
  readonly #setup: SessionSetup;
  readonly #reader: ReaderOptions;
  #player: Player | undefined;

  constructor(host: HostUnderTest, reader: ReaderOptions, limits: Limits, warn: (message: string) => void) {
    this.#setup = { host, habits: this.habits, onReport: keyWarner(warn) };
    this.#reader = reader;
    this.patient = { ...limits, splitMs: SURE_SPLIT_MS, reactionMs: PERSON_MS };
    this.quick = {
      ...limits,
      idleMs: Math.min(IDLE_STEPS_MS[0] as number, limits.idleMs),
      splitMs: 0,
      reactionMs: 1,
      excusesStalls: true,
    };
  }

  /** For shrinking, where most of the time would go in waiting for answers that never come. */
  get brief(): Pace {
    const { answerMs, startMs } = this.habits;
    const enough = Math.max(SHORTEST_TIMEOUT_MS, 6 * answerMs, Math.min(startMs, 500), 2 * this.quick.idleMs);
    const timeoutMs = Math.min(enough, this.patient.timeoutMs);
    return {
      idleMs: this.quick.idleMs,
      timeoutMs,
      splitMs: SURE_SPLIT_MS,
      reactionMs: Math.max(this.quick.reactionMs, 20),
    };
  }

  allowMoreIdle(): void {
    const next = IDLE_STEPS_MS.find((ms) => ms > this.quick.idleMs) ?? Number.POSITIVE_INFINITY;
    this.quick.idleMs = Math.min(next, this.patient.idleMs);
  }

  allowMoreReaction(): void {
    this.quick.reactionMs = Math.min(4 * this.quick.reactionMs, PERSON_MS);
  }

  /** Gives undefined where a program that cannot be started afresh no longer takes even a plain card. */
  async open(ordinal: number, patient: boolean): Promise<Player | undefined> {
    if (this.#player && this.#setup.host.keepsRunning) return this.#revive(this.#player);
    await this.close();
    const { ksn = TEST_KSN, keyLifetime = KEY_LIFETIME, level } = this.#reader;
    const options = { ...this.#reader, ...(level !== 1 && { ksn: ksnAt(ksn, Math.min(ordinal, keyLifetime)) }) };
    this.#player = new Player(await Session.start(this.#setup, options, patient));
    return this.#player;
  }

  /** Plays one trial from a fresh start, so that its result replays. */
  async attempt(trial: Trial, pace: Pace): Promise<Outcome | undefined> {
    const patient = pace === this.patient;
    const player = await this.open(trial.ordinal, patient);
    await player?.play(trial, pace);
    return player && this.finish(player, patient);
  }

  /** Gives the failure of a trial that has had all the time that is allowed, and was played as it was meant to be. */
  async confirm(trial: Trial): Promise<Outcome | undefined> {
    for (let [tries, failures] = [0, 0]; tries < MOST_CONFIRMATIONS; tries++) {
      const outcome = await this.attempt(trial, this.patient);
      if (!outcome?.finding) return undefined;
      if (!mayBeTiming(outcome.finding) || outcome.splits === 'none') return outcome;
      // The program too can be held up between two pieces, and that cannot be seen from here.
      if (outcome.splits === 'prompt' && ++failures === 2) return outcome;
    }
    return undefined;
  }

  /**
   * Whether a failure after damage or trouble may only mean that the idle time was too short. That can cost a program a
   * card, but it excuses no crash, and no card that is reported twice.
   */
  async needsMoreIdle(trial: Trial, { finding, recovered }: Outcome): Promise<boolean> {
    const { idleMs, timeoutMs } = this.patient;
    const kind = finding?.kind;
    if (!recovered || kind === 'crash' || kind === 'twice' || this.quick.idleMs >= idleMs) return false;
    // The wait for its answer has been a whole idle time already, so one more card often settles the matter.
    const rested = (kind === 'lost' || kind === 'stuck') && timeoutMs >= idleMs;
    if (rested && !(await this.#takesCard(this.#player as Player, this.brief))) return false;
    const again = await this.attempt(trial, { ...this.brief, idleMs });
    return again !== undefined && !again.finding;
  }

  finish(player: Player, patient: boolean): Promise<Outcome> {
    return player.finish((patient ? 5 : 1) * SURPLUS_MS + 2 * this.habits.answerMs);
  }

  async close(): Promise<void> {
    const player = this.#player;
    this.#player = undefined;
    await player?.session.stop();
  }

  async #revive(player: Player): Promise<Player | undefined> {
    for (const idleMs of [0, this.patient.idleMs, this.patient.idleMs]) {
      // What it still has to say of the last trial must not count against the next.
      await pause(idleMs + (player.session.finding ? this.brief.timeoutMs / 2 : 0));
      if (await this.#takesCard(player, idleMs ? this.patient : this.brief)) return player;
    }
    return undefined;
  }

  async #takesCard(player: Player, pace: Pace): Promise<boolean> {
    player.session.reset();
    await player.play({ ordinal: player.counter.ordinal, actions: [plainSwipe(9)] }, pace);
    return !(await this.finish(player, false)).finding;
  }
}
