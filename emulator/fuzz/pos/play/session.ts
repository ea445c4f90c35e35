// One start of the POS, with its reader: what it has said, the first rule that it broke, and the way to wait for more.
import type { CardData } from '../../../../protocol/card/card.ts';
import { COMMAND } from '../../../../protocol/commands/frames.ts';
import { reasonOf, SecureMagError } from '../../../../protocol/errors.ts';
import { labelOf } from '../../../../protocol/settings/values.ts';
import { shorten } from '../../../../protocol/text.ts';
import { partsOf } from '../../../reader/parts.ts';
import { EmulatedReader } from '../../../reader/reader.ts';
import type { Reader } from '../../../reader/types.ts';
import { afterNextPoll, WALL_CLOCK } from '../../../system/wall-clock.ts';
import { accountOf } from '../cases/draft.ts';
import { Expectations, type Finding } from '../judge/expectations.ts';
import { type Report, shown } from '../judge/judge.ts';
import { FoldedLog, showsNumber } from '../judge/output.ts';
import type { Setup } from '../setup.ts';
import { MS } from '../timing.ts';
import { Dialogue } from './dialogue.ts';
import { Keys } from './keys.ts';
import { watchLine } from './line-watch.ts';

const MOST_REPORTS = 1000;
const REMEMBERED_CARDS = 32;

/** Ends a play that nobody is waiting for any more. */
export class Abandoned extends Error {}

export class Session {
  setup: Setup;
  readonly reader: Reader;
  readonly keys: Keys;
  readonly dialogue: Dialogue;
  readonly stalledInSwipe: () => boolean;
  phase: 'new' | 'running' | 'stopped' = 'new';
  /** Once there has been damage or a mishap, what the POS does no longer shows its habits. */
  hadTrouble = false;
  pos: unknown;
  expectations = new Expectations();
  /** The first rule that it broke. Once there is one, every wait ends at once. */
  finding: Finding | undefined;
  /** Its output that is not reports. */
  log = new FoldedLog();
  /** How many reports it has given, refusals among them. */
  reports = 0;
  /** The counts of its connections, commands and reports at the last swipe. */
  atSwipe = { connections: 0, commands: 0, reports: 0 };
  /** When the last swipe or report was. */
  activeAt = Number.NEGATIVE_INFINITY;
  lastCard: CardData | undefined;
  /**
   * How many JSON objects with no known key it has printed since the pending swipes began. If no report comes, they
   * count as empty reports.
   */
  strays = 0;
  /** Told the track selection of each command 51 that finds the last swipe held. */
  onBufferRead: ((selection: number) => void) | undefined;
  /** When this process was last held up for so long that a correct POS may have lost a card. */
  stalledAt = 0;
  /** While this is true, every wait throws `Abandoned`. */
  isAbandoned = (): boolean => false;
  readonly #unjudged: Report[] = [];
  #pans: string[] = [];
  #hosts = 0;
  /** A crash or a leak, which becomes the finding once the reports before it have been judged. */
  #heldBack: Finding | undefined;
  #wake: (() => void) | undefined;

  /** `ksn` is that of the first swipe. */
  constructor(setup: Setup, ksn: string) {
    this.setup = setup;
    this.reader = new EmulatedReader({ ...setup.reader, ksn });
    this.keys = new Keys(this.reader, setup, setup.habits.knowsReader ? ksn : undefined);
    this.dialogue = new Dialogue(this.reader, setup.habits, () => this.#canCross);
    this.stalledInSwipe = watchLine(this.reader);
    partsOf(this.reader).line.beforeCommand = (body) => this.#onCommand(body);
    this.reader.on(({ type }) => {
      if (type === 'host') this.#onHost();
      if (type === 'swipe') this.activeAt = WALL_CLOCK.now();
      // The dialogue finishes with a command in microtasks, which were queued before this one.
      queueMicrotask(() => this.#wake?.());
    });
  }

  get connected(): boolean {
    return this.setup.host.swipe !== undefined || this.reader.status().hosts > 0;
  }

  /** What the POS must still do before a person could swipe. */
  get missingStep(): string | undefined {
    const { buffer, authentication, level } = this.reader.status();
    if (!this.connected) return 'connect again';
    if (buffer === 'disabled') return 'turn reading on';
    if (buffer === 'holding' && this.expectations.outstanding) return 'read the swipe and arm the reader again';
    const armsItself = labelOf(partsOf(this.reader).firmware.settings, 'reading') === 'auto-arm';
    if (buffer === 'disarmed' || (buffer === 'holding' && !armsItself)) return 'arm the reader';
    // A level 3 reader takes a card in the middle of authentication too, but a person waits to be asked.
    const awaited = this.setup.habits.authenticates && (level === 4 || authentication === 'challenged');
    return awaited && authentication !== 'authenticated' ? 'authenticate' : undefined;
  }

  /** Whether a swipe may be made now, in the middle of a command. */
  get #canCross(): boolean {
    const { gapMs, habits } = this.setup;
    const { level, buffer } = this.reader.status();
    const free = level > 0 && buffer !== 'holding' && !habits.reconnects && WALL_CLOCK.now() >= this.activeAt + gapMs;
    return free && this.missingStep === undefined;
  }

  /** Resolves once the POS has connected. */
  async start(): Promise<void> {
    const { host, habits } = this.setup;
    const began = WALL_CLOCK.now();
    this.pos = await host.start(this.reader);
    this.phase = 'running';
    const crashed = (how: unknown): void => this.#holdBack({ kind: 'crash', message: reasonOf(how) });
    await host.observe(this.pos, this.#hear.bind(this), crashed, (line) => this.#addToLog(String(line)));
    const limitMs = host.keepsRunning ? MS.attach : MS.connect;
    const hasConnected = (): boolean => this.connected || this.dialogue.connections > 0;
    if (!(await this.until(hasConnected, limitMs)) && !hasConnected()) {
      const said = this.log.text.split('\n').slice(-12).join(' | ');
      const why = this.#heldBack?.message ?? `${limitMs / 1000} s went by`;
      const fix = "It must open the reader's port, which --exec gives it in SECUREMAG_TCP or SECUREMAG_PTY.";
      throw new SecureMagError('UNAVAILABLE', `The POS did not connect: ${why}`, fix + (said && ` It said: ${said}`));
    }
    habits.startMs = WALL_CLOCK.now() - began;
  }

  noteSwipe(card: CardData): void {
    const { connections, commands } = this.dialogue;
    this.atSwipe = { connections, commands, reports: this.reports };
    if (!this.expectations.outstanding) this.strays = 0;
    const pan = accountOf(card.track1, card.track2)?.pan;
    if (pan) this.#pans = [...this.#pans.slice(-REMEMBERED_CARDS), pan];
    this.lastCard = card;
  }

  /** Judges reports as they come, until `done`, a finding or the time limit. Gives whether it is done. One may wait at a time. */
  async until(done: () => boolean, ms: number): Promise<boolean> {
    const over = (): boolean => {
      while (!this.finding && this.#unjudged.length > 0) this.#take(this.#unjudged.shift() as Report);
      this.finding ??= this.#heldBack;
      return this.finding !== undefined || done() || this.isAbandoned();
    };
    let endSlice = (): void => undefined;
    this.#wake = () => over() && endSlice();
    for (let left = ms; left > 0 && !over(); left -= MS.slice) {
      const sliceMs = Math.min(left, MS.slice);
      const due = WALL_CLOCK.now() + sliceMs;
      const timer = WALL_CLOCK.after(sliceMs, () => endSlice(), true);
      await new Promise<void>((resolve) => (endSlice = resolve));
      timer.cancel();
      if (WALL_CLOCK.now() > due + MS.longStall) this.stalledAt = due;
      // After a stall of this process, output that is already here gets its turn before the time is up.
      if (left <= MS.slice && !over()) await afterNextPoll();
    }
    this.#wake = undefined;
    if (!this.finding && this.isAbandoned()) throw new Abandoned();
    return this.finding === undefined && done();
  }

  async pause(ms: number): Promise<void> {
    await this.until(() => false, ms);
  }

  /** Waits for the reader's output to leave. A POS that polls without a pause may never let it all go, but gets its swipe. */
  async written(): Promise<void> {
    let written = false;
    void this.reader.written().then(() => {
      written = true;
      this.#wake?.();
    });
    const most = this.dialogue.commands + 3;
    const { journal } = partsOf(this.reader);
    const keepsPolling = (): boolean => this.dialogue.commands > most && journal.lastSwipe?.fate !== 'pending';
    await this.until(() => written || keepsPolling(), MS.connect);
  }

  /** Forgets a failure, so that the same start of the POS can be tried again. */
  reset(): void {
    this.#unjudged.length = 0;
    this.log = new FoldedLog();
    this.expectations = new Expectations();
    this.finding = undefined;
    if (this.#heldBack?.kind === 'leak') this.#heldBack = undefined;
  }

  async stop(): Promise<void> {
    const started = this.phase === 'running';
    this.phase = 'stopped';
    this.dialogue.traps = [];
    try {
      if (started) await this.setup.host.stop?.(this.pos);
    } finally {
      this.reader.close();
    }
  }

  #onCommand(body: Buffer): void {
    this.setup.habits.usesFeatureReports ||= partsOf(this.reader).line.recipients.some(({ usb }) => usb);
    this.dialogue.onCommand(body);
    if (!this.hadTrouble && this.dialogue.polling) this.setup.habits.polls.add(this.dialogue.latest);
    if (body[0] === COMMAND.readBuffer && this.reader.status().buffer === 'holding')
      this.onBufferRead?.(body[2] as number);
  }

  #onHost(): void {
    const { habits } = this.setup;
    const [before, { hosts }] = [this.#hosts, this.reader.status()];
    this.#hosts = hosts;
    if (hosts <= before) return;
    this.dialogue.onConnection();
    // Only reconnecting after the first card shows that it reconnects for each card. Later, it may be recovering from a bug or trouble.
    if (habits.reconnects || !this.lastCard || this.hadTrouble || this.expectations.answers > 1) return;
    habits.reconnects = true;
    habits.discoveries++;
  }

  #hear(given: object | string): void {
    const { sorter, habits } = this.setup;
    const { unsure } = sorter;
    const sorted = sorter.classify(given, this.setup);
    if (unsure && !sorter.unsure) habits.discoveries++;
    if (sorted === 'stray') this.strays++;
    // Before the first swipe, a POS may tell what it has learnt of the reader.
    if (typeof sorted === 'string' || !this.lastCard) this.#addToLog(typeof given === 'string' ? given : shown(given));
    else if (this.#unjudged.length < MOST_REPORTS) this.#unjudged.push(sorted);
    this.#wake?.();
  }

  #take(report: Report): void {
    this.reports++;
    this.activeAt = WALL_CLOCK.now();
    this.finding = this.expectations.take(report, this.setup.ignored);
    this.setup.habits.hasAnswered ||= this.expectations.answers > 0;
    for (const field of this.expectations.reported) this.setup.checked.add(field);
  }

  #addToLog(line: string): void {
    const { checkLog, warn } = this.setup;
    this.log.add(line);
    if (!showsNumber(line, this.#pans)) return;
    const leak = `a whole card number is in its log: ${shorten(line, 200)}`;
    if (checkLog) this.#holdBack({ kind: 'leak', message: leak });
    else warn(`The POS leaks card data, which --check-log makes a failure: ${leak}`, 'leak');
  }

  #holdBack(finding: Finding): void {
    this.#heldBack ??= finding;
    this.#wake?.();
  }
}
