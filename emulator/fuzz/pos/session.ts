import { spacedHex } from '../../../protocol/bytes.ts';
import type { CardData } from '../../../protocol/card/card.ts';
import { COMMAND } from '../../../protocol/commands/frames.ts';
import { reasonOf, SecureMagError } from '../../../protocol/errors.ts';
import { TEST_KSN } from '../../../protocol/security/test-keys.ts';
import { shorten } from '../../../protocol/text.ts';
import type { Timer } from '../../firmware/clock.ts';
import type { ReaderEvent } from '../../reader/events.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import { EmulatedReader } from '../../reader/reader.ts';
import type { Reader } from '../../reader/types.ts';
import { afterNextPoll, WALL_CLOCK } from '../../system/wall-clock.ts';
import { accountOf } from './draft.ts';
import { Expectations, type Finding } from './expectations.ts';
import { Judge, type Report, shown } from './judge.ts';
import { Keys } from './keys.ts';
import { type Sorter, showsNumber } from './output.ts';
import { type Habits, type Limits, MS } from './timing.ts';
import type { HostUnderTest } from './types.ts';

/** A command that comes this often is a poll, and no longer the opening. */
const POLLS = 3;
const MOST_REPORTS = 1000;
const REMEMBERED_CARDS = 32;
const LOG_CHARACTERS = 2000;
const CHALLENGE = '52 80';

/** What every start of the POS shares. A campaign changes it to try a remedy, or to get past a failure. */
export interface Setup extends Limits {
  host: HostUnderTest;
  reader: ReaderOptions;
  reportPrefix: string | undefined;
  checkLog: boolean;
  /** Cards that are not a bank's must be taken too. */
  anyCard: boolean;
  /** The names of the hard cases that are never sent, and of the fields that are not checked. */
  skip: Set<string>;
  ignored: Set<string>;
  readonly habits: Habits;
  readonly sorter: Sorter;
  /** The fields that the POS has reported. */
  readonly checked: Set<string>;
  /** `topic` is given where one warning of a kind is enough. */
  warn(message: string, topic?: string): void;
}

/** One start of the POS, with its reader: what it has sent and said, and ways to wait for more. */
export class Session {
  readonly setup: Setup;
  readonly reader: Reader;
  readonly keys: Keys;
  pos: unknown;
  expectations!: Expectations;
  /** The first rule that it broke. Once there is one, every wait ends at once. */
  finding: Finding | undefined;
  /** The end of its output that is not reports. */
  log = '';
  /** How many commands it has sent, connections it has made, and reports it has given, refusals among them. */
  readonly counts = { commands: 0, connections: 0, reports: 0 };
  /** When the last swipe or report was. */
  activeAt = Number.NEGATIVE_INFINITY;
  lastCard: CardData | undefined;
  /** Its objects with no known key since the last swipes. They are its log, unless nothing else answers those. */
  strays = 0;
  readonly #reports: Report[] = [];
  readonly #repeats = new Map<string, number>();
  #judge!: Judge;
  #pans: string[] = [];
  #hosts = 0;
  #openedAt: number | undefined;
  #lastCommandAt = 0;
  #ending: Finding | undefined;
  #operating = false;
  #lostPower = false;
  /** It has lost the reader since the last swipe, and so may be sending its opening commands again. */
  #reopening = false;
  #started = false;
  #wake: (() => void) | undefined;

  /** `ksn` is that of the first swipe. */
  constructor(setup: Setup, ksn: string | undefined) {
    this.setup = setup;
    this.reader = new EmulatedReader({ ...setup.reader, ...(ksn && { ksn }) });
    this.keys = new Keys(this.reader, setup.reader.ksn ?? TEST_KSN);
    this.reset();
    this.reader.on((event) => {
      this.#onEvent(event);
      this.#wake?.();
    });
  }

  get connected(): boolean {
    return this.setup.host.swipe !== undefined || this.reader.status().hosts > 0;
  }

  /** Resolves once the POS has connected and sent its opening commands. */
  async start(patient: boolean): Promise<void> {
    const { host, habits } = this.setup;
    const began = WALL_CLOCK.now();
    this.pos = await host.start(this.reader);
    this.#started = true;
    const crashed = (how: unknown): void => this.#end({ kind: 'crash', message: reasonOf(how) });
    const log = (line: unknown): void => this.#keep(String(line));
    await host.observe(this.pos, (given) => this.#hear(given), crashed, log);
    const limitMs = host.keepsRunning ? MS.attach : MS.connect;
    if (!(await this.until(() => this.connected, limitMs)) && !this.connected) {
      const said = this.log.trim().split('\n').slice(-12).join(' | ');
      throw new SecureMagError(
        'UNAVAILABLE',
        `The POS did not connect: ${this.#ending?.message ?? `${limitMs / 1000} s went by`}`,
        `It must open the reader's port, which --exec gives it in SECUREMAG_TCP or SECUREMAG_PTY.${said && ` It said: ${said}`}`,
      );
    }
    const connectedAt = WALL_CLOCK.now();
    habits.startMs = connectedAt - began;
    await this.#awaitOpening(!host.swipe && (patient || habits.openingCommands === undefined) ? habits.quietMs : 0);
    if (habits.openingCommands === undefined) habits.openingMs = Math.max(this.#lastCommandAt - connectedAt, 0);
    habits.openingCommands ??= this.counts.commands;
    this.#openedAt = WALL_CLOCK.now();
  }

  /** Sends commands that are the operator's, and so say nothing of the POS. */
  operate(work: () => void): void {
    this.#operating = true;
    try {
      work();
    } finally {
      this.#operating = false;
    }
  }

  noteCard(card: CardData): void {
    const pan = accountOf(card.track1, card.track2)?.pan;
    if (pan) this.#pans = [...this.#pans.slice(-REMEMBERED_CARDS), pan];
    this.lastCard = card;
  }

  /** Judges reports as they come, until `done`, a finding or the time limit. Gives whether it is done. */
  async until(done: () => boolean, ms: number): Promise<boolean> {
    const over = (): boolean => {
      while (!this.finding && this.#reports.length > 0) this.#take(this.#reports.shift() as Report);
      this.finding ??= this.#ending;
      return this.finding !== undefined || done();
    };
    if (!over() && ms > 0) {
      await new Promise<void>((resolve) => {
        const slice = (left: number): Timer => {
          // After a stall of this process, output that is already here gets its turn first.
          const next = (): unknown => (left > MS.slice ? slice(left - MS.slice) : afterNextPoll().then(resolve));
          timer = WALL_CLOCK.after(Math.min(left, MS.slice), next, true);
          return timer;
        };
        let timer: Timer;
        slice(ms);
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
    return this.counts.commands - since >= (this.setup.habits.openingCommands ?? 0);
  }

  /** Forgets a failure, so that the same start of the POS can be tried again. */
  reset(): void {
    this.#reports.length = 0;
    this.log = '';
    this.#judge = new Judge(this.setup.ignored);
    this.expectations = new Expectations(this.#judge);
    this.finding = undefined;
    if (this.#ending?.kind === 'leak') this.#ending = undefined;
  }

  async stop(): Promise<void> {
    try {
      if (this.#started) await this.setup.host.stop?.(this.pos);
    } finally {
      this.#started = false;
      this.reader.close();
    }
  }

  /** Waits for the commands that it is known to open with, and with `quietMs` until it sends no more. */
  async #awaitOpening(quietMs: number): Promise<void> {
    const { counts } = this;
    const deadline = WALL_CLOCK.now() + MS.opening;
    await this.until(() => this.hasOpened(0), MS.opening);
    const polling = (): boolean => [...this.#repeats.values()].some((count) => count >= POLLS);
    for (let count = -1; quietMs > 0 && count < counts.commands && !polling() && WALL_CLOCK.now() < deadline; ) {
      count = counts.commands;
      await this.until(() => counts.commands > count, quietMs);
    }
  }

  #onEvent(event: ReaderEvent): void {
    if (event.type === 'command' && !this.#operating && event.bytes.length > 1) this.#onCommand(event.bytes);
    else if (event.type === 'power') this.#lostPower = true;
    else if (event.type === 'host') this.#onHost();
    else if (event.type === 'swipe') [this.#reopening, this.activeAt] = [false, WALL_CLOCK.now()];
  }

  #onHost(): void {
    const { habits } = this.setup;
    const [before, { hosts }] = [this.#hosts, this.reader.status()];
    this.#hosts = hosts;
    this.#reopening = this.#openedAt !== undefined;
    if (hosts <= before) return;
    this.counts.connections++;
    // Only a return after the very first card is a habit. A later one may be how the POS gets over a bug.
    if (habits.reconnects || !this.lastCard || this.#lostPower || this.expectations.answers > 1) return;
    habits.reconnects = true;
    habits.discoveries++;
  }

  #onCommand(framed: Buffer): void {
    const { habits } = this.setup;
    const name = spacedHex(framed.subarray(1, framed[1] === COMMAND.get || framed[1] === COMMAND.set ? 3 : 2));
    const whole = framed.toString('hex');
    this.counts.commands++;
    this.#lastCommandAt = WALL_CLOCK.now();
    if (this.#repeats.size < MOST_REPORTS) this.#repeats.set(whole, (this.#repeats.get(whole) ?? 0) + 1);
    habits.authenticates ||= name === CHALLENGE;
    if (this.#openedAt === undefined) habits.opening.add(name);
    else if (!this.#reopening || !habits.opening.has(name)) {
      habits.routine.add(name);
      habits.openedLate ||= !habits.opening.has(name) && WALL_CLOCK.now() - this.#openedAt < MS.longQuiet;
    }
  }

  #hear(given: object | string): void {
    const { sorter, habits, reportPrefix, host } = this.setup;
    const { unsure } = sorter;
    const sorted = sorter.sort(given, reportPrefix, host.reportsInLog);
    if (unsure && !sorter.unsure) habits.discoveries++;
    if (sorted === 'stray') this.strays++;
    // Before the first swipe, a POS may tell what it has learnt of the reader.
    if (typeof sorted === 'string' || !this.lastCard) this.#keep(typeof given === 'string' ? given : shown(given));
    else if (this.#reports.length < MOST_REPORTS) this.#reports.push(sorted);
    this.#wake?.();
  }

  #take(report: Report): void {
    this.counts.reports++;
    this.activeAt = WALL_CLOCK.now();
    this.finding = this.expectations.take(report);
    for (const field of this.#judge.reported) this.setup.checked.add(field);
  }

  #keep(line: string): void {
    const { checkLog, warn } = this.setup;
    this.log = `${this.log}${line}\n`.slice(-LOG_CHARACTERS);
    if (!showsNumber(line, this.#pans)) return;
    const leak = `a whole card number is in its log: ${shorten(line, 200)}`;
    if (checkLog) this.#end({ kind: 'leak', message: leak });
    else warn(`The POS leaks card data, which --check-log makes a failure: ${leak}`, 'leak');
  }

  #end(finding: Finding): void {
    this.#ending ??= finding;
    this.#wake?.();
  }
}
