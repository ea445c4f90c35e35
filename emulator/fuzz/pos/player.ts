import { toHex } from '../../../protocol/bytes.ts';
import { COMMAND } from '../../../protocol/commands/frames.ts';
import { withCounter } from '../../../protocol/security/ksn.ts';
import type { MachineEvent } from '../../firmware/context.ts';
import { readerMachine } from '../../firmware/machine.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Mishap } from './draft.ts';
import type { Finding } from './expectations.ts';
import { moveStep, refusalStep, type Step } from './failure-file.ts';
import type { Session } from './session.ts';
import { type Avoided, aimKeys, type MadeSwipe, makeSwipe } from './swiping.ts';
import { MS, type Pace } from './timing.ts';
import type { Action, SwipeAction } from './trials.ts';
import { heldMessage, truthOf } from './truth.ts';
import * as wait from './waiting.ts';

export interface Outcome {
  finding: Finding | undefined;
  /** What was done, as the reader's first KSN and the steps of a scenario. */
  ksn: Buffer | undefined;
  steps: Step[];
  swipes: MadeSwipe[];
  /** The KSN at which the POS got stuck before a swipe. */
  stuckAt?: Buffer | undefined;
  /** Whether the fuzzer went on after a silence, which may have been too short for the POS. */
  rested: boolean;
  /** Whether a busy machine stretched a split of one of the last swipes, so that a correct POS may have given up on it. */
  stalled: boolean;
  log: string;
}

/** The rest of a frame that was given up on can spoil this many more. */
const STALL_REACH = 1;
const TIME_LIMIT = readerMachine.getStateNodeById('reader.authentication.authenticated').after[0]?.eventType;

/** Plays actions to one start of the POS, as the person at the reader. */
export class Player {
  readonly session: Session;
  /** The session's counts at the last swipe. */
  #atSwipe = { commands: 0, connections: 0, reports: 0 };
  #swipesSinceStall = Number.POSITIVE_INFINITY;
  #commandsAtReturn: number | undefined;
  #onBufferRead: ((selection: number) => void) | undefined;
  #outcome!: Outcome;
  #pace!: Pace;
  #avoided!: Avoided;

  constructor(session: Session) {
    this.session = session;
    session.reader.on((event) => {
      if (event.type !== 'command') return;
      if (event.bytes[1] === COMMAND.readBuffer && event.reply.length > 1)
        this.#onBufferRead?.(event.bytes[3] as number);
      session.keys.catchUp();
    });
    wait.endDelaysEarly(session.reader);
  }

  async play(actions: Action[], pace: Pace, avoided: Avoided): Promise<Outcome> {
    const { session } = this;
    const nothing = { finding: undefined, rested: false, stalled: false, log: '' };
    this.#outcome = { ...nothing, ksn: session.keys.current, steps: [], swipes: [] };
    [this.#pace, this.#avoided] = [pace, avoided];
    for (let index = 0; index < actions.length && !session.finding; ) {
      const swipes = this.#backToBack(actions, index);
      const action = swipes.at(-1) ?? (actions[index] as Action);
      index += Math.max(swipes.length, 1);
      if (action.type === 'swipe') await this.#swipe(swipes);
      else await this.#cause(action);
      if (!session.finding) await this.#follow(action, actions[index]);
    }
    if (session.finding) this.#completeSteps(actions);
    return this.finish(0);
  }

  /** Listens a while longer for reports that should not come. */
  async finish(ms: number): Promise<Outcome> {
    await this.session.pause(ms);
    const { finding, log } = this.session;
    return { ...this.#outcome, finding, log, stalled: this.#swipesSinceStall <= STALL_REACH };
  }

  /** The swipes from here on that can be made in one turn, so that their frames are sure to leave in one write. */
  #backToBack(actions: Action[], from: number): SwipeAction[] {
    const { reader, setup } = this.session;
    const { level, keysLeft } = reader.status();
    const free = !wait.isDriven(this.session) && !setup.host.swipe && setup.reader.pacing !== 'real' && !setup.gapMs;
    const most = !free || level === 4 ? 1 : level === 3 ? keysLeft - 1 : actions.length;
    const swipes: SwipeAction[] = [];
    for (let action = actions[from]; action?.type === 'swipe'; action = actions[from + swipes.length]) {
      if (swipes.push(action) >= most || action.gap !== 'none') break;
    }
    return swipes;
  }

  /** What comes between an action and the next. */
  async #follow({ gap, type }: Action, next: Action | undefined): Promise<void> {
    const { session } = this;
    const { steps, swipes } = this.#outcome;
    if (gap === 'recovery') return this.#recover();
    if (gap === 'none' && next && (type !== 'swipe' || next.type !== 'swipe')) return;
    await wait.awaitAnswers(session, this.#pace);
    const verdict = swipes.at(-1)?.expected?.verdict ?? 'must take';
    if (verdict !== 'must take' && !(await wait.awaitWord(session, this.#atSwipe.reports, this.#pace)))
      this.#outcome.rested = true;
    if (next && !session.finding) steps.push({ wait: `${MS.savedAnswer}ms` });
  }

  /** A replay must get as far as the failure did, even where that came while waiting to do the next thing. */
  #completeSteps(actions: Action[]): void {
    const { reader, finding } = this.session;
    const { steps, swipes } = this.#outcome;
    if (reader.status().level === 0) this.#loadKeys();
    if (finding?.kind === 'stuck' && actions.filter(({ type }) => type === 'swipe').length > swipes.length)
      steps.push({ swipe: 'visa' });
  }

  #loadKeys(): void {
    const { session } = this;
    session.operate(() => this.#outcome.steps.push(...session.keys.reinject().map((direct) => ({ direct }))));
  }

  async #awaitPos(done: () => boolean): Promise<boolean> {
    const { session } = this;
    if (await session.until(done, this.#pace.timeoutMs)) return true;
    if (!session.finding) this.#outcome.stuckAt = session.keys.current;
    session.finding ??= { kind: 'stuck', message: `it did not ${wait.missingStep(session) ?? 'get ready'}` };
    return false;
  }

  async #awaitReady(): Promise<boolean> {
    const { session } = this;
    const { reader, counts, setup } = session;
    const ready = (): boolean => wait.missingStep(session) === undefined;
    if (setup.reader.pacing === 'real') await reader.written();
    // The connection that took the last card may be about to close.
    if (
      setup.habits.reconnects &&
      !(await session.until(() => counts.connections > this.#atSwipe.connections, this.#pace.idleMs))
    )
      this.#outcome.rested = true;
    await wait.awaitGap(session, this.#pace);
    if (!(await this.#awaitPos(ready))) return false;
    const greets = setup.habits.reconnects && setup.habits.openingCommands;
    if (greets) await session.until(() => session.hasOpened(this.#atSwipe.commands), this.#pace.timeoutMs);
    if (counts.commands > this.#atSwipe.commands && reader.status().buffer === 'direct') {
      await session.pause(this.#pace.reactionMs);
      if (!(await this.#awaitPos(ready))) return false;
    }
    const { buffer, authentication } = reader.status();
    if (setup.habits.reconnects) this.#outcome.steps.push({ until: 'connected' });
    if (buffer === 'armed') this.#outcome.steps.push({ until: 'armed' });
    if (authentication === 'authenticated') this.#outcome.steps.push({ until: 'authenticated' });
    return true;
  }

  async #swipe(actions: SwipeAction[]): Promise<void> {
    const { session } = this;
    const { reader, keys } = session;
    // The POS's own authentication can use up the last key during the wait.
    do {
      if (reader.status().level === 0) await this.#reinject();
      if (!(await this.#awaitReady())) return;
    } while (reader.status().level === 0);
    this.#atSwipe = { ...session.counts };
    if (!session.expectations.outstanding) session.strays = 0;
    // Output leaves at the end of the turn, so nothing is awaited between these.
    const made = await Promise.all(actions.map((action, place) => this.#make(action, place > 0)));
    const last = made.at(-1) as MadeSwipe;
    last.staged = last.staged.filter(({ row }) => row.name !== 'back-to-back');
    const spent = reader.status().level === 0;
    for (const { expected } of made) if (expected) session.expectations.add(expected);
    // Unless that is the trouble under test, the POS must not find the reader at level 0.
    const tested = this.#outcome.swipes.slice(-2).some(({ action }) => action.draft.lastKey);
    if (spent && !tested) keys.moveTo(withCounter(keys.home, 1));
    keys.catchUp();
    if (made.some(({ faults }) => faults.some(({ type }) => type === 'delay'))) return;
    await this.#watch(made);
    await reader.written();
  }

  async #make(action: SwipeAction, early: boolean): Promise<MadeSwipe> {
    const { session } = this;
    const { reader, keys } = session;
    const { swipes } = this.#outcome;
    const steps: Step[] = [];
    const before = keys.current;
    aimKeys(session, action, this.#avoided);
    if (swipes.length === 0 && !early) this.#outcome.ksn = keys.current;
    else if (keys.current && !before?.equals(keys.current)) steps.push(moveStep(toHex(keys.current)));
    const { level, authentication } = reader.status();
    if (level === 4 && authentication !== 'authenticated') {
      session.operate(() => reader.authenticate());
      steps.push({ authenticate: { direct: true } });
    }
    const made = await makeSwipe(session, action, this.#avoided);
    const { card, faults, expected, message, held, verdict } = made;
    swipes.push(made);
    this.#swipesSinceStall++;
    this.#outcome.steps.push(...steps, ...refusalStep(verdict), ...faults.map((fault) => ({ fault })), {
      swipe: { ...card, ...(early && { early }) },
    });
    let last: number | undefined;
    this.#onBufferRead = (selection) => {
      if (!held || !message) return;
      if (selection !== last)
        expected?.truths.push(truthOf(card, heldMessage(message.captured, selection), verdict !== 'must take'));
      last = selection;
      queueMicrotask(() => this.#watch([made]));
    };
    return made;
  }

  async #watch(made: MadeSwipe[]): Promise<void> {
    const split = made.some(({ faults }) => faults.some(({ type }) => type === 'split'));
    if (split && (await wait.stallsWhileSending(this.session.reader))) this.#swipesSinceStall = 0;
  }

  async #reinject(): Promise<void> {
    const { session } = this;
    session.expectations.excuse();
    await session.pause(Math.min(this.#pace.idleMs, MS.savedAnswer));
    this.#loadKeys();
    await this.#recover();
  }

  async #cause(mishap: Mishap): Promise<void> {
    const { session } = this;
    const { reader } = session;
    const { steps } = this.#outcome;
    if (mishap.type === 'timeout') return this.#timeOut();
    if (mishap.type === 'lull') {
      steps.push({ wait: `${MS.lull}ms` });
      return session.pause(MS.lull);
    }
    // The POS may still be finishing the last run, and a race with that would not replay.
    if (steps.length === 0 && reader.status().level !== 0 && !(await this.#awaitReady())) return;
    session.expectations.excuse();
    if (mishap.type === 'reply-fault') {
      const fault = { ...mishap.fault, count: 1 };
      reader.addFault(fault);
      steps.push({ fault });
      return;
    }
    if (mishap.type === 'power-cut') {
      reader.powerCycle();
      steps.push({ power: 'cycle' });
    } else {
      reader.unplug();
      steps.push({ power: 'off' }, { wait: `${MS.unplugged}ms` }, { power: 'on' });
      await session.pause(MS.unplugged);
      reader.plugIn();
    }
    if (!session.connected) this.#commandsAtReturn = session.counts.commands;
  }

  /** The shortest time limit is two minutes, so its timer's event is sent early. */
  async #timeOut(): Promise<void> {
    const { reader, expectations } = this.session;
    const { firmware, dispatcher } = partsOf(reader);
    if (reader.status().level === 0) await this.#reinject();
    if (!(await this.#awaitReady()) || reader.status().timeoutMs === null) return;
    expectations.excuse();
    this.#outcome.steps.push({ wait: `${firmware.controller.snapshot.context.limitMs / 1000}s` });
    dispatcher.run(() => firmware.controller.send({ type: TIME_LIMIT } as unknown as MachineEvent));
  }

  /** Lets the trouble run its course, and then leaves the line alone for the idle time. */
  async #recover(): Promise<void> {
    const { session } = this;
    const { reader } = session;
    const { idleMs } = this.#pace;
    this.#outcome.rested = true;
    const since = this.#commandsAtReturn ?? (session.connected ? undefined : session.counts.commands);
    this.#commandsAtReturn = undefined;
    const rested = since !== undefined && (await this.#awaitReturn(since));
    if (session.finding && !session.connected) return;
    const applied = await session.until(() => reader.faults().length === 0, idleMs + 3 * session.setup.habits.answerMs);
    const unused = !applied && reader.faults().length > 0;
    reader.clearFaults();
    await reader.written();
    if (!rested) await session.pause(idleMs);
    const waited = { wait: `${Math.max(idleMs, 2 * MS.savedAnswer)}ms` };
    this.#outcome.steps.push(waited, ...(unused ? [{ fault: 'clear' }] : []));
  }

  /** Waits for the POS to connect and open again. Gives true where it has had its idle time meanwhile. */
  async #awaitReturn(since: number): Promise<boolean> {
    const { session } = this;
    const { reader } = session;
    const { openingMs } = session.setup.habits;
    const { idleMs, timeoutMs } = this.#pace;
    const waiting = reader.faults().length > 0;
    const applied = (): boolean => waiting && reader.faults().length === 0;
    await session.until(() => session.connected, idleMs);
    if (!(await this.#awaitPos(() => session.connected))) return false;
    this.#outcome.steps.push({ until: 'connected' });
    await session.until(() => session.hasOpened(since) || applied(), timeoutMs + openingMs);
    if (!applied()) return false;
    await reader.written();
    return !(await session.until(() => session.hasOpened(since), idleMs + openingMs));
  }
}
