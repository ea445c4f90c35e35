import { reasonOf, SecureMagError } from '../../../protocol/errors.ts';
import type { Timer } from '../../firmware/clock.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import { partsOf } from '../../reader/parts.ts';
import { EmulatedReader } from '../../reader/reader.ts';
import type { Reader } from '../../reader/types.ts';
import { afterNextPoll, WALL_CLOCK } from '../../system/wall-clock.ts';
import { Expectations, type Finding } from './expectations.ts';
import { commandName, type Habits, QUIET_MS } from './habits.ts';
import { parseReport, type Report, shown, unknownKeys } from './judge.ts';
import type { HostUnderTest } from './types.ts';

const START_MS = 30_000;
/** A person has to start a program that keeps running, or plug it in. */
const ATTACH_MS = 120_000;
const SLOW_START_MS = 3000;
const LONGEST_OPENING_MS = 5000;
/** A command that comes this often is a poll, and no longer the opening. */
const POLLS = 3;
const SLICE_MS = 50;
const MOST_REPORTS = 1000;
const LOG_CHARACTERS = 2000;
const CHALLENGE = '52 80';

export interface SessionSetup {
  host: HostUnderTest;
  habits: Habits;
  onReport(report: Report): void;
}

/** One start of the program, with its reader: what it has sent and said, and ways to wait for more. */
export class Session {
  readonly reader: Reader;
  readonly host: HostUnderTest;
  readonly habits: Habits;
  pos: unknown;
  expectations = new Expectations();
  /** The first rule that it broke. Once there is one, every wait ends at once. */
  finding: Finding | undefined;
  /** The end of its output that is not reports. */
  log = '';
  /** How many commands it has sent. */
  commands = 0;
  /** Its lines with no known key since the last swipes. They are its log, unless nothing else answers those. */
  strayLines = 0;
  readonly #setup: SessionSetup;
  readonly #reports: Report[] = [];
  readonly #repeats = new Map<string, number>();
  #openedAt: number | undefined;
  #lastCommandAt = 0;
  #ending: string | undefined;
  #operating = false;
  /** It has lost the reader since the last swipe, and so may be sending its opening commands again. */
  #reopening = false;
  #started = false;
  #wake: (() => void) | undefined;

  private constructor(setup: SessionSetup, options: ReaderOptions) {
    this.#setup = setup;
    this.host = setup.host;
    this.habits = setup.habits;
    this.reader = new EmulatedReader(options);
    this.reader.on((event) => {
      if (event.type === 'command' && !this.#operating && event.bytes.length > 1) this.#onCommand(event.bytes);
      if (event.type === 'swipe') this.#reopening = false;
      else if (event.type === 'host') this.#reopening = this.#openedAt !== undefined;
      this.#wake?.();
    });
  }

  /** Resolves once the program has connected and sent its opening commands. */
  static async start(setup: SessionSetup, options: ReaderOptions, patient: boolean): Promise<Session> {
    const session = new Session(setup, options);
    try {
      await session.#start(patient);
    } catch (error) {
      await session.stop();
      throw error;
    }
    return session;
  }

  get connected(): boolean {
    return this.host.swipe !== undefined || partsOf(this.reader).line.hosts > 0;
  }

  /** Sends commands that are the operator's, and so say nothing of the program. */
  operate(work: () => void): void {
    this.#operating = true;
    try {
      work();
    } finally {
      this.#operating = false;
    }
  }

  /** Judges reports as they come, until `done`, a finding or the time limit. Gives whether it is done. */
  async until(done: () => boolean, ms: number): Promise<boolean> {
    const over = (): boolean => {
      this.#judge();
      return this.finding !== undefined || done();
    };
    if (!over()) {
      await new Promise<void>((resolve) => {
        // Time is counted in slices, so that little of it is counted while the machine is too busy to run anybody.
        const slice = (left: number): Timer =>
          WALL_CLOCK.after(
            Math.min(left, SLICE_MS),
            () => {
              if (left > SLICE_MS) timer = slice(left - SLICE_MS);
              // After a stall of this process, output that is already here gets its turn first.
              else void afterNextPoll().then(resolve);
            },
            true,
          );
        let timer = slice(ms);
        this.#wake = () => {
          if (!over()) return;
          timer.cancel();
          resolve();
        };
      });
      this.#wake = undefined;
    }
    return this.finding === undefined && done();
  }

  async pause(ms: number): Promise<void> {
    await this.until(() => false, ms);
  }

  /** Whether it has sent as many commands as it is known to open with, since it had sent `since`. */
  hasOpened(since: number): boolean {
    return this.commands - since >= (this.habits.openingCommands ?? 0);
  }

  /** Waits for the reports of the swipes that have been made. Each may take `timeoutMs`. */
  async awaitAnswers(timeoutMs: number): Promise<void> {
    const { expectations, habits, host } = this;
    // Nothing tells when a program that opens no port has started, except its first answer.
    const starting = host.swipe && expectations.answers === 0;
    const startMs = habits.firstAnswerMs === undefined ? SLOW_START_MS : 2 * habits.firstAnswerMs;
    while (expectations.outstanding && !this.finding) {
      const [began, answers] = [WALL_CLOCK.now(), expectations.answers];
      if (await this.until(() => expectations.answers > answers, timeoutMs + (starting ? startMs : 0))) {
        habits.noteAnswer(WALL_CLOCK.now() - began);
      } else if (!this.finding) {
        // A line with no known key is a right report of a card that has none of the fields that are checked.
        let unanswered = true;
        for (; this.strayLines > 0 && expectations.outstanding && !expectations.take({}); this.strayLines--)
          unanswered = false;
        if (unanswered) this.finding = expectations.silence();
      }
      // Where even that time brought no answer, later starts get the usual timeout.
      if (starting) habits.firstAnswerMs ??= this.finding?.kind === 'lost' ? 0 : WALL_CLOCK.now() - began;
    }
  }

  /** Forgets a failure, so that the same start of the program can be tried again. */
  reset(): void {
    this.#reports.length = 0;
    this.log = '';
    this.expectations = new Expectations();
    this.finding = undefined;
  }

  async stop(): Promise<void> {
    try {
      if (this.#started) await this.host.stop?.(this.pos);
    } finally {
      this.#started = false;
      this.reader.close();
    }
  }

  async #start(patient: boolean): Promise<void> {
    const { host, habits } = this;
    const began = WALL_CLOCK.now();
    this.pos = await host.start(this.reader);
    this.#started = true;
    const crashed = (how: unknown): void => {
      this.#ending ??= reasonOf(how);
      this.#wake?.();
    };
    await host.observe(this.pos, (given) => this.#hear(given), crashed);
    const limitMs = host.keepsRunning ? ATTACH_MS : START_MS;
    if (!(await this.until(() => this.connected, limitMs)) && !this.connected) {
      const said = this.log.trim().split('\n').slice(-12).join(' | ');
      throw new SecureMagError(
        'UNAVAILABLE',
        `The program did not connect: ${this.#ending ?? `${limitMs / 1000} s went by`}`,
        `It must open the reader's port, which --exec gives it in SECUREMAG_TCP or SECUREMAG_PTY.${said && ` It said: ${said}`}`,
      );
    }
    const connectedAt = WALL_CLOCK.now();
    habits.startMs = connectedAt - began;
    await this.#awaitOpening(patient || habits.openingCommands === undefined ? habits.quietMs : 0);
    if (habits.openingCommands === undefined) habits.openingMs = Math.max(this.#lastCommandAt - connectedAt, 0);
    habits.openingCommands ??= this.commands;
    this.#openedAt = WALL_CLOCK.now();
  }

  /** Waits for the commands that it is known to open with, and with `quietMs` until it sends no more. */
  async #awaitOpening(quietMs: number): Promise<void> {
    const deadline = WALL_CLOCK.now() + LONGEST_OPENING_MS;
    await this.until(() => this.hasOpened(0), LONGEST_OPENING_MS);
    const polling = (): boolean => [...this.#repeats.values()].some((count) => count >= POLLS);
    for (let count = -1; quietMs > 0 && count < this.commands && !polling() && WALL_CLOCK.now() < deadline; ) {
      count = this.commands;
      await this.until(() => this.commands > count, quietMs);
    }
  }

  #onCommand(framed: Buffer): void {
    const { habits } = this;
    const name = commandName(framed);
    const whole = framed.toString('hex');
    this.commands++;
    this.#lastCommandAt = WALL_CLOCK.now();
    if (this.#repeats.size < MOST_REPORTS) this.#repeats.set(whole, (this.#repeats.get(whole) ?? 0) + 1);
    habits.authenticates ||= name === CHALLENGE;
    if (this.#openedAt === undefined) habits.opening.add(name);
    else if (!this.#reopening || !habits.opening.has(name)) {
      habits.routine.add(name);
      habits.openedLate ||= !habits.opening.has(name) && WALL_CLOCK.now() - this.#openedAt < QUIET_MS.long;
    }
  }

  #hear(given: object | string): void {
    const report = typeof given === 'string' ? parseReport(given) : ({ ...given } as Report);
    const stray = report && unknownKeys(report).length === (Object.keys(report).length || -1);
    if (report) this.#setup.onReport(report);
    if (stray) this.strayLines++;
    // Before the first swipe, a program may tell what it has learnt of the reader.
    if (!report || stray || this.#openedAt === undefined) this.#keep(typeof given === 'string' ? given : shown(given));
    else if (this.#reports.length < MOST_REPORTS) this.#reports.push(report);
    this.#wake?.();
  }

  #judge(): void {
    while (!this.finding && this.#reports.length > 0)
      this.finding = this.expectations.take(this.#reports.shift() as Report);
    if (this.#ending) this.finding ??= { kind: 'crash', message: this.#ending };
  }

  #keep(line: string): void {
    this.log = `${this.log}${line}\n`.slice(-LOG_CHARACTERS);
  }
}
