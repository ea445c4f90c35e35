import { fromHex } from '../../../protocol/bytes.ts';
import { COMMAND } from '../../../protocol/commands/frames.ts';
import type { MachineEvent } from '../../firmware/context.ts';
import { readerMachine } from '../../firmware/machine.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Finding } from './expectations.ts';
import { ANSWER_WAIT_MS } from './failure-file.ts';
import { BACK_TO_BACK, counterCases, type HardCase, troubleCase } from './hard-cases.ts';
import { KeyCounter } from './keys.ts';
import { endDelaysEarly, timeSplits } from './line-watch.ts';
import { isDriven, missingStep } from './readiness.ts';
import type { Session } from './session.ts';
import { backToBack, makeSwipe } from './swiping.ts';
import type { Action, SwipeAction, Trial } from './trials.ts';
import { heldMessage, truthOf } from './truth.ts';

/** How long each kind of wait lasts. */
export interface Pace {
  timeoutMs: number;
  /** After damage or trouble. */
  idleMs: number;
  /** At a split. A longer pause is surer to reach the program as two reads. */
  splitMs: number;
  /** From the program's last command to a person's swipe. */
  reactionMs: number;
  /** A frame in the middle of which this process was held up may be dropped. */
  excusesStalls?: boolean;
}

export interface Outcome {
  finding: Finding | undefined;
  /** What was done, as the reader's first KSN and the steps of a scenario. */
  ksn: string | null;
  steps: Record<string, unknown>[];
  cases: HardCase[];
  frames: (() => string)[];
  /** Whether the program was given time to recover from something. */
  recovered: boolean;
  /** Where a busy machine stretched the pause at a split, a sound program may have given up on the frame. */
  splits: 'none' | 'prompt' | 'stalled';
  log: string;
}

const UNPLUGGED_MS = 20;
const TIME_LIMIT = readerMachine.getStateNodeById('reader.authentication.authenticated').after[0]?.eventType;

/** Plays trials to one start of the program, as the person at the reader. */
export class Player {
  readonly session: Session;
  readonly counter: KeyCounter;
  #commandsAtSwipe = 0;
  #stallMs = 0;
  #commandsAtReturn: number | undefined;
  #onBufferRead: ((selection: number) => void) | undefined;
  #outcome!: Outcome;
  #pace!: Pace;

  constructor(session: Session) {
    const { reader } = session;
    this.session = session;
    this.counter = new KeyCounter(reader);
    reader.on((event) => {
      if (event.type !== 'command') return;
      if (event.bytes[1] === COMMAND.readBuffer && event.reply.length > 1)
        this.#onBufferRead?.(event.bytes[3] as number);
      this.counter.catchUp();
    });
    endDelaysEarly(reader);
    timeSplits(reader, (stallMs) => {
      const outcome = this.#outcome;
      if (stallMs > 0 || outcome.splits === 'none') outcome.splits = stallMs > 0 ? 'stalled' : 'prompt';
      if (stallMs === 0 || !this.#pace.excusesStalls) return;
      session.expectations.excuse();
      this.#stallMs = stallMs;
    });
  }

  async play({ ordinal, actions, outOfKeys = false }: Trial, pace: Pace): Promise<Outcome> {
    const { session } = this;
    this.counter.moveTo(ordinal);
    const { ksn } = session.reader.status();
    const outcome: Outcome = {
      finding: undefined,
      ksn,
      steps: [],
      cases: [],
      frames: [],
      recovered: false,
      splits: 'none',
      log: '',
    };
    this.#outcome = outcome;
    this.#pace = pace;
    for (let index = 0; index < actions.length; ) {
      const swipes = backToBack(session, actions.slice(index));
      const action = swipes.at(-1) ?? (actions[index] as Action);
      if (action.type === 'swipe') await this.#swipe(swipes, outOfKeys);
      else await this.#cause(action);
      index += Math.max(swipes.length, 1);
      const next = actions[index];
      if (session.finding) break;
      if (action.gap === 'recovery') await this.#recover();
      else if (action.gap === 'answer' || !next) {
        await session.awaitAnswers(pace.timeoutMs);
        if (next && !session.finding) outcome.steps.push({ wait: `${ANSWER_WAIT_MS}ms` });
      } else if (next.type === 'swipe' && !isDriven(session)) outcome.cases.push(BACK_TO_BACK);
      if (session.finding) break;
    }
    if (session.finding) this.#completeSteps(actions);
    return this.finish(0);
  }

  /** A replay must get as far as the failure did, even where that came while waiting to do the next thing. */
  #completeSteps(actions: Action[]): void {
    const { session } = this;
    const { steps } = this.#outcome;
    if (session.reader.status().level === 0) this.#loadKeys();
    const next = actions.filter((action) => action.type === 'swipe')[steps.filter((step) => 'swipe' in step).length];
    if (next && session.finding?.kind === 'stuck') steps.push({ swipe: next.card });
  }

  #loadKeys(): void {
    this.session.operate(() => this.#outcome.steps.push(...this.counter.reinject().map((direct) => ({ direct }))));
  }

  /** Listens a while longer for reports that should not come. */
  async finish(ms: number): Promise<Outcome> {
    await this.session.until(() => ms === 0, ms);
    return { ...this.#outcome, finding: this.session.finding, log: this.session.log };
  }

  async #awaitProgram(done: () => boolean): Promise<boolean> {
    const { session } = this;
    if (await session.until(done, this.#pace.timeoutMs)) return true;
    const { ksn } = session.reader.status();
    if (ksn) this.#outcome.cases.push(...counterCases(fromHex(ksn)));
    const after = this.#outcome.recovered ? ' after the trouble' : '';
    session.finding ??= { kind: 'stuck', message: `it did not ${missingStep(session) ?? 'get ready'}${after}` };
    return false;
  }

  async #awaitReady(): Promise<boolean> {
    const { session } = this;
    const { line } = partsOf(session.reader);
    const ready = (): boolean => missingStep(session) === undefined;
    if (line.busy) await session.reader.written();
    // A program that gave up on a frame during a stall needs no longer than that to give up on the rest of it.
    if (this.#stallMs > 0) await session.pause(ANSWER_WAIT_MS + 2 * this.#stallMs);
    this.#stallMs = 0;
    if (!(await this.#awaitProgram(ready))) return false;
    if (session.commands > this.#commandsAtSwipe && session.reader.status().buffer === 'direct') {
      await session.pause(this.#pace.reactionMs);
      if (!(await this.#awaitProgram(ready))) return false;
    }
    const { buffer, authentication } = session.reader.status();
    if (buffer === 'armed') this.#outcome.steps.push({ until: 'armed' });
    if (authentication === 'authenticated') this.#outcome.steps.push({ until: 'authenticated' });
    return true;
  }

  async #swipe(actions: SwipeAction[], outOfKeys: boolean): Promise<void> {
    const { session, counter } = this;
    const { reader, expectations } = session;
    const { steps, cases, frames } = this.#outcome;
    // The program's own authentication can use up the last key during the wait.
    do {
      if (reader.status().level === 0) await this.#reinject();
      if (!(await this.#awaitReady())) return;
    } while (reader.status().level === 0);
    const { level, authentication } = reader.status();
    if (level === 4 && authentication !== 'authenticated') {
      session.operate(() => reader.authenticate());
      steps.push({ authenticate: { direct: true } });
    }
    this.#commandsAtSwipe = session.commands;
    if (!expectations.outstanding) session.strayLines = 0;
    const made = await Promise.all(actions.map((action) => makeSwipe(session, action, this.#pace.splitMs)));
    if (made.length > 1) cases.push(BACK_TO_BACK);
    const spent = reader.status().level === 0;
    for (const [place, { card, faults, sent }] of made.entries()) {
      steps.push(...faults.map((fault) => ({ fault })), { swipe: place > 0 ? { ...card, early: true } : card });
      if (!sent) continue;
      const { expected, message, held } = sent;
      // The reader erases a held swipe when its level changes.
      if (spent && held && expected.report === 'required') expected.report = 'optional';
      expectations.add(expected);
      cases.push(...sent.cases);
      frames.push(sent.show);
      let last: number | undefined;
      this.#onBufferRead = (selection) => {
        if (held && selection !== last) expected.truths.push(truthOf(card, heldMessage(message.captured, selection)));
        last = selection;
      };
    }
    // Unless that is the trouble under test, the program must not find the reader at level 0.
    if (spent && !outOfKeys) counter.moveTo(1);
    counter.catchUp();
    if (!made.some(({ faults }) => faults.some(({ type }) => type === 'delay'))) await reader.written();
  }

  async #reinject(): Promise<void> {
    const { session } = this;
    session.expectations.excuse();
    this.#outcome.cases.push(troubleCase('last-key'));
    await session.pause(Math.min(this.#pace.idleMs, ANSWER_WAIT_MS));
    this.#loadKeys();
    await this.#recover();
  }

  async #cause(action: Exclude<Action, SwipeAction>): Promise<void> {
    const { session } = this;
    const { reader } = session;
    const { steps, cases } = this.#outcome;
    if (action.type === 'timeout') return this.#timeOut();
    // The program may still be finishing the last run, and a race with that would not replay.
    if (steps.length === 0 && reader.status().level !== 0 && !(await this.#awaitReady())) return;
    session.expectations.excuse();
    if (action.type === 'reply-fault') {
      const fault = { ...action.fault, count: 1 };
      reader.addFault(fault);
      steps.push({ fault });
      const { type, command } = fault;
      cases.push(troubleCase(type === 'nak' || type === 'silence' ? type : 'late-reply', command));
      return;
    }
    cases.push(troubleCase(action.type));
    if (action.type === 'power-cut') {
      reader.powerCycle();
      steps.push({ power: 'cycle' });
    } else {
      reader.unplug();
      steps.push({ power: 'off' }, { wait: `${UNPLUGGED_MS}ms` }, { power: 'on' });
      await session.pause(UNPLUGGED_MS);
      reader.plugIn();
    }
    if (!session.connected) this.#commandsAtReturn = session.commands;
  }

  /** The shortest time limit is two minutes, so its timer's event is sent early. */
  async #timeOut(): Promise<void> {
    const { reader, expectations } = this.session;
    const { firmware, dispatcher } = partsOf(reader);
    if (reader.status().level === 0) await this.#reinject();
    if (!(await this.#awaitReady()) || reader.status().timeoutMs === null) return;
    expectations.excuse();
    this.#outcome.steps.push({ wait: `${firmware.controller.snapshot.context.limitMs / 1000}s` });
    this.#outcome.cases.push(troubleCase('timeout'));
    dispatcher.run(() => firmware.controller.send({ type: TIME_LIMIT } as unknown as MachineEvent));
  }

  /** Lets the trouble run its course, and then leaves the line alone for the idle time. */
  async #recover(): Promise<void> {
    const { session } = this;
    const { reader, habits } = session;
    const { faults } = partsOf(reader);
    const { idleMs } = this.#pace;
    const { steps } = this.#outcome;
    this.#outcome.recovered = true;
    const since = this.#commandsAtReturn ?? (session.connected ? undefined : session.commands);
    this.#commandsAtReturn = undefined;
    const rested = since !== undefined && (await this.#awaitReturn(since));
    if (session.finding && !session.connected) return;
    await session.until(() => faults.idle, idleMs + 3 * habits.answerMs);
    const unstruck = !faults.idle;
    faults.clear();
    await reader.written();
    if (!rested) await session.pause(idleMs);
    steps.push({ wait: `${Math.max(idleMs, 2 * ANSWER_WAIT_MS)}ms` }, ...(unstruck ? [{ fault: 'clear' }] : []));
  }

  /** Waits for the program to connect and open again. Gives true where it has had its idle time meanwhile. */
  async #awaitReturn(since: number): Promise<boolean> {
    const { session } = this;
    const { reader, habits } = session;
    const { faults } = partsOf(reader);
    const { idleMs, timeoutMs } = this.#pace;
    const waiting = !faults.idle;
    const struck = (): boolean => waiting && faults.idle;
    await session.until(() => session.connected, idleMs);
    if (!(await this.#awaitProgram(() => session.connected))) return false;
    this.#outcome.steps.push({ until: 'connected' });
    await session.until(() => session.hasOpened(since) || struck(), timeoutMs + habits.openingMs);
    if (!struck()) return false;
    await reader.written();
    return !(await session.until(() => session.hasOpened(since), idleMs + habits.openingMs));
  }
}
