// Plays the actions of one trial to one start of the POS, as the person at the reader.
import { toHex } from '../../../../protocol/bytes.ts';
import { logLines } from '../../../journal/traffic.ts';
import { partsOf } from '../../../reader/parts.ts';
import type { SwipeResult } from '../../../reader/swipe-result.ts';
import { WALL_CLOCK } from '../../../system/wall-clock.ts';
import { type Action, type SwipeAction, swipeOf } from '../cases/trials.ts';
import { cueStep, replySteps, swipeSteps } from '../failure-file.ts';
import { MS, type Pace } from '../timing.ts';
import { type Avoided, type Choice, chooseCard, chooseCardAtOnce, chooseKsn } from './choosing.ts';
import { START } from './dialogue.ts';
import { causeMishap, loadKeys, reinject } from './mishaps.ts';
import type { Outcome, Play } from './play.ts';
import type { Session } from './session.ts';
import { stageSwipe } from './swiping.ts';
import * as wait from './waiting.ts';

const SHOWN_ENTRIES = 16;
const PLAIN_SWIPE = swipeOf({ traits: [], seed: 0 }, 0);

function motionOf({ action }: Choice): { direction: 'reverse' } | undefined {
  return action.draft.reverse ? { direction: 'reverse' } : undefined;
}

export class Player {
  readonly #play: Play;
  readonly #actions: Action[];
  #began = WALL_CLOCK.now();
  /** The actions before this index that have a cue have been given to the dialogue as traps. */
  #trappedUpTo = 0;
  /** The count of the POS's commands when the last trap struck one, until the POS has recovered from that. */
  #struckAt: number | undefined;

  constructor(session: Session, actions: Action[], pace: Pace, avoided: Avoided) {
    const transcript = { steps: [], swipes: [], cues: [], place: 0, hurried: false, troubled: false };
    this.#play = { session, pace, avoided, transcript: { ...transcript, ksn: session.keys.current } };
    this.#actions = actions;
  }

  /** Starts the POS first, if it is not running. Play stops at the first finding. */
  async play(): Promise<Outcome> {
    const { session, transcript } = this.#play;
    const actions = this.#actions;
    session.dialogue.sightings = [];
    session.dialogue.follow(undefined);
    this.#styleReplies(0);
    if (session.phase === 'new') await this.#start();
    for (let index = 0; index < actions.length && !session.finding; index++) {
      const action = actions[index] as Action;
      this.#styleReplies(index);
      if (action.cue) this.#setTraps(index);
      else if (action.type === 'swipe') index = await this.#swipe(index);
      else await this.#cause(index);
      if (!session.finding) await this.#follow(index);
    }
    session.dialogue.traps = [];
    // A replay must get as far as the failure did, even where that came while waiting to do the next thing.
    if (session.finding && session.reader.status().level === 0) loadKeys(this.#play);
    if (transcript.stuckAt || session.finding?.kind === 'stuck') transcript.steps.push({ swipe: 'visa' });
    return this.finish(0);
  }

  /** Listens a while longer for reports that should not come. */
  async finish(ms: number): Promise<Outcome> {
    const { session, transcript } = this.#play;
    await session.pause(ms);
    const { finding, dialogue, log, lineWatch, heldUpAt, reader } = session;
    const entries = finding && dialogue.commands > 0 ? partsOf(reader).journal.entries() : [];
    const shown = entries.filter(({ item }) => ['command', 'swipe', 'power', 'host', 'junk'].includes(item.type));
    const timing = { ms: WALL_CLOCK.now() - this.#began, stalled: lineWatch.stalled, heldUp: heldUpAt > this.#began };
    const traffic = logLines(shown.slice(-SHOWN_ENTRIES));
    return { ...transcript, ...timing, finding, sightings: dialogue.sightings, log: log.text, traffic };
  }

  async #start(): Promise<void> {
    const { session } = this.#play;
    session.dialogue.follow(START);
    // In the files of earlier releases a cue has no state, and is not meant for the POS's first opening.
    const trapped = this.#actions[0]?.cue?.state !== undefined;
    if (trapped) this.#setTraps(0);
    await session.start();
    this.#began = WALL_CLOCK.now();
    if (!trapped) await wait.awaitFirstOpening(this.#play);
  }

  #styleReplies(index: number): void {
    const { session, transcript } = this.#play;
    const { dialogue } = session;
    const [before, { replies = {} } = {}] = [dialogue.replies, this.#actions[index]];
    const shown = session.setup.habits.authenticates ? replies : { splits: replies.splits };
    transcript.steps.push(...replySteps(transcript.steps.length === 0 ? {} : before, shown));
    dialogue.replies = replies;
    if (before.splits !== replies.splits) dialogue.resetFaults();
  }

  /** Called at the moment that an action takes effect, since the POS may answer it with a command at once. */
  #begin(index: number): void {
    const { session, transcript } = this.#play;
    const { place } = this.#actions[index] as Action;
    transcript.place = place;
    session.dialogue.follow(place);
    this.#setTraps(index + 1);
  }

  /** Hands the dialogue the actions from here on that wait for a cue. */
  #setTraps(from: number): void {
    const { session, transcript, avoided } = this.#play;
    for (let index = from; index >= this.#trappedUpTo; this.#trappedUpTo = ++index) {
      const [action, at] = [this.#actions[index], index];
      const cue = action?.cue;
      if (!cue) return;
      const spring = (): void => {
        transcript.cues.push(cue);
        transcript.steps.push(cueStep(cue));
        if (action.type === 'swipe') this.#swipeAtOnce(at, chooseCardAtOnce(session, action, avoided));
        else {
          this.#struckAt = session.dialogue.commands;
          this.#begin(at);
          void causeMishap(this.#play, action);
        }
      };
      session.dialogue.traps.push({ cue, spring });
    }
  }

  /** Waits for whatever must come between this action and the next. */
  async #follow(index: number): Promise<void> {
    const play = this.#play;
    const { session, transcript, pace } = play;
    const { dialogue } = session;
    const [action, next] = [this.#actions[index] as Action, this.#actions[index + 1]];
    const tooSoon = action.type === 'swipe' && next?.type === 'swipe' && !next.cue;
    if (action.next === 'go on' && next && !tooSoon) return;
    for (let [trap] = dialogue.traps; trap; [trap] = dialogue.traps)
      if (!(await session.until(() => dialogue.traps[0] !== trap, 2 * trap.cue.expectedMs + pace.cueMs))) break;
    dialogue.traps = [];
    if (action.next === 'recovery' || this.#struckAt !== undefined) {
      await wait.awaitRecovery(play, action.type === 'swipe' ? 'damage' : 'trouble', this.#struckAt);
      this.#struckAt = undefined;
      return wait.awaitAnswers(play);
    }
    await wait.awaitAnswers(play);
    if ((transcript.swipes.at(-1)?.expected?.verdict ?? 'must take') !== 'must take') await wait.awaitRefusal(play);
    if (next && !session.finding) transcript.steps.push({ allow: { answer: `${MS.savedAnswer}ms` } });
  }

  async #cause(index: number): Promise<void> {
    const { session, transcript } = this.#play;
    const action = this.#actions[index] as Exclude<Action, SwipeAction>;
    transcript.place = action.place;
    // A race with what the POS is still doing about the last action would not replay.
    if (this.#actions[index - 1]?.next !== 'go on' && !(await this.#awaitTurn())) return;
    if (action.type === 'lull') this.#setTraps(index + 1);
    else this.#begin(index);
    if (!session.finding) await causeMishap(this.#play, action);
  }

  /** Waits until a person would swipe at a reader that has keys. */
  async #awaitTurn(): Promise<boolean> {
    const { reader } = this.#play.session;
    // The POS's own authentication can use up the last key during the wait.
    do {
      if (reader.status().level === 0) await reinject(this.#play);
      if (!(await wait.awaitTurn(this.#play))) return false;
    } while (reader.status().level === 0);
    return true;
  }

  /** Makes the swipe at this index, and any that follow it back to back. Gives the index of the last. */
  async #swipe(first: number): Promise<number> {
    const play = this.#play;
    const { session, transcript, avoided } = play;
    const { reader, setup } = session;
    const action = this.#actions[first] as SwipeAction;
    transcript.place = action.place;
    if (!(await this.#awaitTurn())) return first;
    this.#prepareKeys(first);
    const choice = await chooseCard(session, action, avoided);
    if (!(await wait.awaitReady(play))) return first;
    const { buffer, authentication } = reader.status();
    const states = [transcript.troubled || setup.habits.reconnects ? 'connected' : '', buffer, authentication];
    for (const until of states)
      if (['connected', 'armed', 'authenticated'].includes(until)) transcript.steps.push({ until });

    let last = first;
    if (setup.host.swipe)
      this.#stage(first, choice)(await setup.host.swipe(session.pos, reader, choice.card, motionOf(choice)));
    else this.#swipeAtOnce(first, choice);
    // Output leaves at the end of the turn, so swipes with no `await` between them leave in one write.
    while (this.#goesBackToBack(last)) {
      this.#prepareKeys(++last);
      this.#swipeAtOnce(last, chooseCardAtOnce(session, this.#actions[last] as SwipeAction, avoided), true);
    }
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

  #swipeAtOnce(index: number, choice: Choice, early = false): void {
    this.#stage(index, choice, early)(this.#play.session.reader.swipe(choice.card, motionOf(choice)));
  }

  /** Gives the function that takes the result of the swipe. */
  #stage(index: number, choice: Choice, early = false): (result: SwipeResult) => void {
    const { session, transcript } = this.#play;
    const { reader, expectations, dialogue, counts, setup } = session;
    if (session.phase === 'calm' && !choice.action.cue) setup.habits.waitsWith.add(dialogue.latest);
    session.atSwipe = { ...counts, commands: dialogue.commands };
    if (!expectations.outstanding) session.strays = 0;
    const describe = stageSwipe(session, choice);
    this.#begin(index);
    return (result) => {
      const made = describe(result);
      transcript.swipes.push(made);
      transcript.steps.push(...swipeSteps(made, early));
      if (made.faults.some(({ type }) => type !== 'split')) session.phase = 'troubled';
      if (reader.status().level === 0) {
        // Unless that is the trouble under test, the POS must not find the reader at level 0.
        if (made.action.draft.lastKey || made.held) expectations.excuse('never delivered');
        else loadKeys(this.#play);
      }
      // The POS will now ask for the next challenge, so this is the last moment to choose the next swipe's KSN.
      const next = this.#actions.slice(index + 1).find((action) => action.type === 'swipe');
      if (setup.habits.authenticates) this.#moveKsn(next ?? PLAIN_SWIPE, false);
    };
  }

  /** Where the POS does not authenticate, the KSN is chosen just before the swipe, and the operator unlocks level 4. */
  #prepareKeys(index: number): void {
    const { session, transcript } = this.#play;
    const { reader, setup } = session;
    if (setup.habits.authenticates) return;
    this.#moveKsn(this.#actions[index] as SwipeAction, index === 0);
    const { level, authentication } = reader.status();
    if (level !== 4 || authentication === 'authenticated') return;
    reader.authenticate();
    transcript.steps.push({ authenticate: { direct: true } });
  }

  #moveKsn(action: SwipeAction, opensPlay: boolean): void {
    const { session, transcript, avoided } = this.#play;
    if (!session.keys.current) return;
    const ksn = chooseKsn(session, action, avoided);
    if (!session.keys.moveTo(ksn)) return;
    if (opensPlay) transcript.ksn = ksn;
    else transcript.steps.push({ ksn: toHex(ksn) });
  }
}
