// Plays the actions of one trial to one start of the POS, as the person at the reader. An action without a cue is done in
// its order. One with a cue becomes a trap as soon as the action before it begins, and is done when its command comes.
import { toHex } from '../../../../protocol/bytes.ts';
import { logLines } from '../../../journal/traffic.ts';
import { partsOf } from '../../../reader/parts.ts';
import type { SwipeResult } from '../../../reader/swipe-result.ts';
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import type { Cue } from '../cases/draft.ts';
import { type Action, type SwipeAction, swipeOf } from '../cases/trials.ts';
import { replySteps, swipeSteps } from '../failure-file.ts';
import { MS, type PaceName, paceOf, surplusMs } from '../timing.ts';
import { type Choice, chooseCard, chooseCardAtOnce, chooseKsn } from './choosing.ts';
import { START } from './dialogue.ts';
import { causeMishap, loadKeys, outlastLevel0 } from './mishaps.ts';
import type { Outcome, Play } from './play.ts';
import type { Session } from './session.ts';
import { concludeSwipe, type StagedSwipe, stageSwipe } from './swiping.ts';
import * as wait from './waiting.ts';

const SHOWN_ENTRIES = 12;
const PLAIN_SWIPE = swipeOf({ traits: [], seed: 0 }, 0);

export class Player {
  readonly #play: Play;
  readonly #actions: Action[];
  #began = WALL_CLOCK.now();
  /** The actions that have been given to the dialogue as traps, and those that have taken effect. */
  readonly #trapped = new Set<Action>();
  readonly #begun = new Set<Action>();

  constructor(session: Session, actions: Action[], paceName: PaceName, avoided: Play['avoided'] = new Set()) {
    const pace = paceOf(paceName, session.setup);
    const transcript = { steps: [], swipes: [], cues: [], place: 0, hurried: false, troubled: false };
    this.#play = { session, pace, avoided, transcript: { ...transcript, ksn: session.keys.current } };
    this.#actions = actions;
  }

  /** Starts the POS first, if it is not running. Play stops at the first finding. */
  async play(listen?: 'short' | 'long'): Promise<Outcome> {
    const { session, transcript } = this.#play;
    session.dialogue.sightings = [];
    session.dialogue.attributeTo(undefined);
    this.#styleReplies(0);
    if (session.phase === 'new') await this.#start();
    for (let index = 0; index < this.#actions.length && !session.finding; index++) {
      const action = this.#actions[index] as Action;
      this.#styleReplies(index);
      if (action.cue) this.#setTraps(index);
      else if (action.type === 'swipe') index = await this.#swipe(index, action);
      else await this.#mishap(index, action);
      if (!session.finding) await this.#waitAfter(index);
    }
    session.dialogue.traps = [];
    // A replay must get as far as the failure did, so it is given the keys and the swipe that were about to come.
    if (session.finding && session.reader.status().level === 0) loadKeys(this.#play);
    if (session.finding?.kind === 'stuck') transcript.steps.push({ swipe: 'visa' });
    return this.finish(listen);
  }

  /** With `listen`, it first waits a while for reports that should not come. */
  async finish(listen?: 'short' | 'long'): Promise<Outcome> {
    const { session, transcript, pace } = this.#play;
    await session.pause(listen ? surplusMs(listen, session.setup) : 0);
    const { finding, dialogue, log, stalledInSwipe, stalledAt, reader, keys, setup } = session;
    const nextKsn = finding && setup.habits.knowsReader ? keys.current : undefined;
    const entries = finding && dialogue.commands > 0 ? partsOf(reader).journal.log.rows : [];
    const shown = entries.filter(({ item }) => ['command', 'swipe', 'power', 'host', 'junk'].includes(item.type));
    const told = { finding, nextKsn, log: log.text, traffic: logLines(shown.slice(-SHOWN_ENTRIES)) };
    const troubles = this.#actions.filter(({ type, cue }) => cue || (type !== 'swipe' && type !== 'lull'));
    const missed = troubles.filter((action) => !this.#begun.has(action)).map(({ place }) => place);
    const stalls = { stalled: stalledAt > this.#began, stalledInSwipe: stalledInSwipe() };
    const timing = { pace: pace.name, ms: WALL_CLOCK.now() - this.#began };
    return { ...transcript, ...told, ...stalls, ...timing, missed, sightings: dialogue.sightings };
  }

  async #start(): Promise<void> {
    const { session } = this.#play;
    session.dialogue.attributeTo(START);
    // In the files of earlier releases a cue has no state, and is not meant for the POS's first opening.
    const strikesOpening = this.#actions[0]?.cue?.state !== undefined;
    if (strikesOpening) this.#setTraps(0);
    await session.start();
    this.#began = WALL_CLOCK.now();
    if (!strikesOpening) await wait.awaitFirstOpening(this.#play);
  }

  /** From now on, replies are split and challenges are steered as the action at this index asks. */
  #styleReplies(index: number): void {
    const { dialogue, setup } = this.#play.session;
    const { steps } = this.#play.transcript;
    const [before, replies] = [dialogue.replies, this.#actions[index]?.replies ?? {}];
    const toSave = setup.habits.authenticates ? replies : { splits: replies.splits };
    steps.push(...replySteps(steps.length === 0 ? {} : before, toSave));
    dialogue.replies = replies;
    if (before.splits !== replies.splits) dialogue.resetFaults();
  }

  /** Called at the very moment that an action takes effect, since the POS may answer it with a command at once. */
  #begin(index: number): void {
    const { session, transcript } = this.#play;
    const action = this.#actions[index] as Action;
    this.#begun.add(action);
    transcript.place = action.place;
    session.dialogue.attributeTo(transcript.place);
    this.#setTraps(index + 1);
  }

  /** Makes a trap of the action at this index and of each that follows it, as long as they have cues. */
  #setTraps(index: number): void {
    const action = this.#actions[index];
    if (!action?.cue || this.#trapped.has(action)) return;
    const { cue } = action;
    this.#trapped.add(action);
    this.#play.session.dialogue.traps.push({ cue, spring: () => this.#spring(index, action, cue) });
    this.#setTraps(index + 1);
  }

  /** Does an action whose command has come. Nothing here may wait, since the reader is about to reply. */
  #spring(index: number, action: Action, cue: Cue): void {
    const { session, transcript } = this.#play;
    transcript.cues.push(cue);
    transcript.steps.push({ stage: { command: cue.command, state: cue.state, moment: cue.moment } });
    if (action.type === 'swipe') this.#swipeAtOnce(index, chooseCardAtOnce(this.#play, action));
    else {
      this.#play.commandsAtStrike = session.dialogue.commands;
      this.#begin(index);
      void causeMishap(this.#play, action);
    }
  }

  /** Waits for whatever must come between this action and the next: the traps, and then a recovery or an answer. */
  async #waitAfter(index: number): Promise<void> {
    const play = this.#play;
    const { session, transcript, pace } = play;
    const { dialogue } = session;
    const [action, next] = [this.#actions[index] as Action, this.#actions[index + 1]];
    // #swipe has already sent any swipes that can go back to back. If another swipe follows, wait for this one's answer first.
    const isBetweenSwipes = action.type === 'swipe' && next?.type === 'swipe' && !next.cue;
    if (action.next === 'go on' && next && !isBetweenSwipes) return;
    for (let [trap] = dialogue.traps; trap; [trap] = dialogue.traps)
      if (!(await session.until(() => dialogue.traps[0] !== trap, 2 * trap.cue.expectedMs + pace.cueMs))) break;
    dialogue.traps = [];
    if (action.next === 'recovery' || play.commandsAtStrike !== undefined) {
      await wait.awaitRecovery(play, action.type === 'swipe' ? 'damage' : 'mishap');
      return wait.awaitAnswers(play);
    }
    await wait.awaitAnswers(play);
    if ((transcript.swipes.at(-1)?.expected?.verdict ?? 'must take') !== 'must take') await wait.awaitRefusal(play);
    if (next && !session.finding) transcript.steps.push({ allow: { answer: `${MS.savedAnswer}ms` } });
  }

  async #mishap(index: number, action: Exclude<Action, SwipeAction>): Promise<void> {
    const { session, transcript } = this.#play;
    transcript.place = action.place;
    // Wait until the POS has dealt with the last action, or the mishap would race with it and might not replay.
    if (this.#actions[index - 1]?.next !== 'go on' && !(await this.#awaitCustomer())) return;
    if (action.type === 'lull') this.#setTraps(index + 1);
    else this.#begin(index);
    if (!session.finding) await causeMishap(this.#play, action);
  }

  /** Waits until a person would swipe at a reader that has keys. Gives false where there is a finding. */
  async #awaitCustomer(): Promise<boolean> {
    const { reader } = this.#play.session;
    // The POS's own authentication can use up the last key during the wait.
    do {
      if (reader.status().level === 0) await outlastLevel0(this.#play);
      if (!(await wait.awaitCustomer(this.#play))) return false;
    } while (reader.status().level === 0);
    return true;
  }

  /** Makes the swipe at this index, and any that follow it back to back. Gives the index of the last. */
  async #swipe(first: number, action: SwipeAction): Promise<number> {
    const { session, transcript } = this.#play;
    const { reader, setup } = session;
    transcript.place = action.place;
    if (!(await this.#awaitCustomer())) return first;
    this.#prepareKeys(first);
    const choice = await chooseCard(this.#play, action);
    await wait.awaitGapInPolls(this.#play);
    if (!(await wait.awaitReady(this.#play))) return first;
    const { buffer, authentication } = reader.status();
    if (transcript.troubled || setup.habits.reconnects) transcript.steps.push({ until: 'connected' });
    if (buffer === 'armed') transcript.steps.push({ until: buffer });
    if (authentication === 'authenticated') transcript.steps.push({ until: authentication });

    if (setup.host.swipe) {
      const staged = stageSwipe(session, choice);
      this.#begin(first);
      this.#conclude(first, staged, await setup.host.swipe(session.pos, reader, choice.card, staged.motion));
    } else this.#swipeAtOnce(first, choice);
    // Output leaves when this function next waits, so swipes with no `await` between them leave in one write.
    let last = first;
    while (this.#goesBackToBack(last)) {
      this.#prepareKeys(++last);
      this.#swipeAtOnce(last, chooseCardAtOnce(this.#play, this.#actions[last] as SwipeAction), true);
    }
    // Nothing came right behind the last swipe, so it does not cover a case that needs that.
    const made = transcript.swipes.at(-1);
    if (made) made.staged = made.staged.filter(({ row }) => row.name !== 'back-to-back');
    if (!made?.faults.some(({ type }) => type === 'delay')) await session.written();
    return last;
  }

  #goesBackToBack(index: number): boolean {
    const { reader, setup } = this.#play.session;
    const { habits, host, gapMs } = setup;
    const [action, next] = [this.#actions[index], this.#actions[index + 1]];
    if (action?.next !== 'go on' || next?.type !== 'swipe' || next.cue) return false;
    const { level, keysLeft, buffer } = reader.status();
    const posMustAct = habits.authenticates || habits.reconnects || buffer !== 'direct';
    const readerMust = level === 4 || level === 0 || (level === 3 && keysLeft < 2) || setup.reader.pacing === 'real';
    return !posMustAct && !readerMust && !host.swipe && !gapMs;
  }

  #swipeAtOnce(index: number, choice: Choice, backToBack = false): void {
    const staged = stageSwipe(this.#play.session, choice);
    this.#begin(index);
    this.#conclude(index, staged, this.#play.session.reader.swipe(choice.card, staged.motion), backToBack);
  }

  /** Just after a swipe. */
  #conclude(index: number, staged: StagedSwipe, result: SwipeResult, backToBack = false): void {
    const { session, transcript } = this.#play;
    const made = concludeSwipe(session, staged, result);
    transcript.swipes.push(made);
    transcript.steps.push(...swipeSteps(made, backToBack));
    if (session.reader.status().level === 0) {
      // Unless that is the trouble under test, the POS must not find the reader at level 0.
      if (made.action.draft.lastKey || made.held) session.expectations.excuse('unless it is delivered');
      else loadKeys(this.#play);
    }
    // The POS will now ask for the next challenge, so this is the last moment to choose the next swipe's KSN.
    const next = this.#actions.slice(index + 1).find((action) => action.type === 'swipe');
    if (session.setup.habits.authenticates) this.#moveKsn(next ?? PLAIN_SWIPE, false);
  }

  /** Where the POS does not authenticate, the KSN is chosen just before the swipe, and the operator unlocks level 4. */
  #prepareKeys(index: number): void {
    const { reader, setup } = this.#play.session;
    if (setup.habits.authenticates) return;
    this.#moveKsn(this.#actions[index] as SwipeAction, index === 0);
    const { level, authentication } = reader.status();
    if (level !== 4 || authentication === 'authenticated') return;
    reader.authenticate();
    this.#play.transcript.steps.push({ authenticate: { direct: true } });
  }

  #moveKsn(action: SwipeAction, opensPlay: boolean): void {
    const { session, transcript } = this.#play;
    const ksn = session.keys.current && chooseKsn(this.#play, action);
    if (!ksn || !session.keys.moveTo(ksn)) return;
    if (opensPlay) transcript.ksn = ksn;
    else transcript.steps.push({ ksn: toHex(ksn) });
  }
}
