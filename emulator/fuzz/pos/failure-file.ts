// A saved failure is a scenario. The player writes a step for each thing that it does, and this reads them back as actions.
import { hexByte } from '../../../protocol/bytes.ts';
import { dataOf } from '../../../protocol/card/card.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { shorten, visible } from '../../../protocol/text.ts';
import { type Scenario, type Step as ScenarioStep, type StepValues, unrolled } from '../../files/formats/scenario.ts';
import { scenarioHead, stepText } from '../../files/formats/scenario-text.ts';
import { resolveSwipe } from '../../reader/cards.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import { type Cue, type Draft, type Mishap, PLAIN, type ReplyStyle, renewed } from './cases/draft.ts';
import type { Verdict } from './cases/hard-case.ts';
import { type Action, endingInGoodSwipe, type SwipeAction, swipeOf } from './cases/trials.ts';
import type { MadeSwipe } from './play/swiping.ts';
import { MS } from './timing.ts';

export type Step = Record<string, unknown>;

const NAME = 'A failure that the fuzzer found';
const MOST_ACTIONS = 50_000;

/** Such a scenario expects nothing of the reader: only a POS can fail it. */
export function isFuzzFailure({ name }: Scenario): boolean {
  return name === NAME;
}

/** What is staged for the POS's opening commands must be in place before it connects. */
function isForOpening(step: Step): boolean {
  const { stage, fault } = step as Record<string, Step | undefined>;
  return (stage?.command ?? stage?.challenge ?? stage?.reader ?? fault?.command ?? fault?.on) !== undefined;
}

export function failureText(message: string, reader: ReaderOptions, oneReader: boolean, played: Step[]): string {
  const steps = oneReader ? [{ stage: { reader: 'only' } }, ...played] : [...played];
  const first = steps.findIndex((step) => !isForOpening(step));
  steps.splice(first < 0 ? steps.length : first, 0, { until: 'connected' }, { allow: { recovery: '200ms' } });
  const about = `The POS failed: ${shorten(visible(message), 2000)}`;
  return scenarioHead(NAME, about, reader) + steps.map(stepText).join('');
}

export function replySteps(before: ReplyStyle, { splits, challenge }: ReplyStyle): Step[] {
  const words = typeof challenge === 'object' ? `${hexByte(challenge.byte)} at ${challenge.at}` : challenge;
  const faults = [...(before.splits ? ['clear'] : []), ...(splits ?? [])];
  return [
    ...(before.splits === splits ? [] : faults.map((fault) => ({ fault }))),
    ...(before.challenge === challenge || !words ? [] : [{ stage: { challenge: words } }]),
  ];
}

export function swipeSteps({ card, faults, verdict, action: { draft } }: MadeSwipe, backToBack: boolean): Step[] {
  return [
    ...(verdict === 'must take' ? [] : [{ verdict: verdict.replaceAll(' ', '-') }]),
    ...(draft.foreignSession ? [{ stage: { session: 'foreign' } }] : []),
    ...faults.map((fault) => ({ fault })),
    { swipe: { ...card, ...(draft.reverse && { direction: 'reverse' }), ...(backToBack && { early: true }) } },
    ...(draft.lastKey ? [{ stage: { key: 'last' } }] : []),
  ];
}

/**
 * Releases up to 0.2.0 put the verdict and the KSN in `say` steps, marked the last key only by the injection after it, and
 * told their waits apart by length.
 */
function fromEarlierRelease(step: ScenarioStep, before: ScenarioStep | undefined): ScenarioStep {
  const as = (kind: string, value: unknown): ScenarioStep => ({ ...step, kind, value }) as ScenarioStep;
  if (step.kind === 'direct') return as('stage', { key: 'last' });
  if (step.kind === 'say') {
    const [, verdict] = /^The POS (may refuse|must not take) the next swipe\.$/.exec(step.value) ?? [];
    const [, ksn] = /^The next swipe has the KSN ([\dA-F]{20})\.$/.exec(step.value) ?? [];
    return verdict ? as('verdict', verdict) : ksn ? as('ksn', ksn) : step;
  }
  if (step.kind !== 'wait' || step.value === MS.lull || (before?.kind === 'power' && before.value === 'off'))
    return step;
  if (step.value >= 120_000) return as('stage', { skip: 'time-limit' });
  return as('allow', { [step.value > MS.savedAnswer ? 'recovery' : 'answer']: step.value });
}

/** Turns the steps of a saved failure back into actions. Some steps only describe the action that follows them. */
class StepReader {
  readonly actions: Action[] = [];
  /** The POS had the key of one reader only. */
  oneReader = false;
  #draft: Draft = { ...PLAIN, next: 'go on' };
  #verdict: Verdict = 'must take';
  #cue: Cue | undefined;
  #replies: ReplyStyle = {};

  /** Gives false for a step that cannot be played to a POS. */
  add({ kind, value }: ScenarioStep, before: ScenarioStep | undefined): boolean {
    const last = this.actions.at(-1);
    if (kind === 'swipe') this.#swipe(value);
    else if (kind === 'verdict') this.#verdict = value.replaceAll('-', ' ') as Verdict;
    else if (kind === 'ksn') this.#draft.ksn = value;
    else if (kind === 'stage') return this.#stage(value);
    else if (kind === 'fault') this.#fault(value);
    else if (kind === 'direct' && this.#cue) this.#push({ type: 'already-in-mode', next: 'recovery' });
    else if (kind === 'power' && value === 'off') this.#push({ type: 'unplug', ms: MS.unplugged, next: 'recovery' });
    else if (kind === 'power' && value === 'cycle') this.#push({ type: 'power-cut', next: 'recovery' });
    else if (kind === 'allow' && last?.next === 'go on')
      last.next = value.recovery === undefined ? 'answer' : 'recovery';
    else if (kind === 'wait' && before?.kind === 'power' && before.value === 'off')
      Object.assign(last as Action, { ms: value });
    // The wait behind a skipped time limit is for the scenario player, which skips nothing.
    else if (kind === 'wait' && !(before?.kind === 'stage' && before.value.skip))
      this.#push({ type: 'lull', ms: value, next: 'answer' });
    // Waiting for the POS, authenticating for it and injecting keys are the player's own work.
    else return ['until', 'authenticate', 'direct', 'power', 'allow', 'wait', 'say'].includes(kind);
    return true;
  }

  #push(action: SwipeAction | Mishap): void {
    const last = this.actions.at(-1);
    if (last && this.#cue) last.next = 'go on';
    const cue = action.cue ?? (this.#cue && { ...this.#cue, forSwipe: action.type === 'swipe' });
    this.actions.push({ ...action, cue, place: 0, replies: this.#replies });
    this.#cue = undefined;
  }

  #swipe({ card: given, options }: StepValues['swipe']): void {
    const { card, motion } = resolveSwipe(given, options);
    const draft = { ...this.#draft, card: dataOf(card), reverse: motion.direction === 'reverse' };
    this.#push({ ...swipeOf({ traits: [], seed: 0 }, 0, draft), verdict: this.#verdict });
    [this.#draft, this.#verdict] = [{ ...PLAIN, next: 'go on' }, 'must take'];
  }

  #stage(stage: StepValues['stage']): boolean {
    const { command, state, moment, challenge, skip, swap, session, reader, key, ...unknown } = stage;
    const [last, swipe] = [this.actions.at(-1), this.actions.findLast((action) => action.type === 'swipe')];
    const [, byte, at] = /^([\dA-F]{2}) at (\d+)$/i.exec(challenge ?? '') ?? [];
    if (command) this.#cue = { command, state, moment: moment === 'after' ? 'after' : 'before', expectedMs: 0 };
    const wanted = byte ? { byte: Number.parseInt(byte, 16), at: Number(at) } : 'plain';
    if (challenge) this.#replies = { ...this.#replies, challenge: wanted };
    if (skip) this.#push({ type: 'timeout', next: 'recovery' });
    if (swap && last?.type === 'unplug') last.type = 'swap';
    if (key && swipe) swipe.draft.lastKey = true;
    if (reader) this.oneReader = true;
    if (session) this.#draft.foreignSession = true;
    return Object.keys(unknown).length === 0;
  }

  #fault(fault: StepValues['fault']): void {
    if (fault === 'clear') this.#replies = { ...this.#replies, splits: undefined };
    else if (fault.type === 'split' && fault.on === 'reply')
      this.#replies = { ...this.#replies, splits: [...(this.#replies.splits ?? []), fault] };
    else if (this.#cue) this.#push({ type: 'reply-fault', fault, next: 'recovery' });
    else if (fault.type === 'nak' || fault.type === 'silence' || (fault.type === 'delay' && fault.command)) {
      // Earlier releases wrote no cue, and meant the next such command in any state.
      const command = fault.command?.replace(/\s/g, '').replace(/..(?=.)/g, '$& ') ?? '';
      const cue: Cue = { command, state: undefined, moment: 'before', expectedMs: 0 };
      this.#push({ type: 'reply-fault', fault, next: 'go on', cue });
    } else {
      const list = fault.type === 'split' ? 'splits' : 'faults';
      this.#draft[list] = [...this.#draft[list], fault];
    }
  }
}

export function savedFailure(scenario: Scenario): { actions: Action[]; oneReader: boolean } {
  const refuse = (cause: string): never => {
    throw new SecureMagError('BAD_SCENARIO', `${scenario.file}${cause}`, 'Give a failure that fuzz saved.');
  };
  const isOld = !scenario.steps.some(({ kind }) => kind === 'allow');
  const reader = new StepReader();
  const { actions } = reader;
  let before: ScenarioStep | undefined;
  for (const step of unrolled(scenario.steps)) {
    if (!reader.add(isOld ? fromEarlierRelease(step, before) : step, before))
      refuse(`:${step.line}: the step "${step.kind}" cannot be played to a POS`);
    if (actions.length > MOST_ACTIONS) refuse(` has over ${MOST_ACTIONS} swipes and faults`);
    before = step;
  }
  for (const action of isFuzzFailure(scenario) ? actions : [])
    if (action.type === 'swipe' && action.verdict === 'must take') action.draft.card &&= renewed(action.draft.card);
  if (actions.length === 0 && !isFuzzFailure(scenario)) refuse(' has no swipe to play');
  const last = actions.at(-1);
  const isHarmless = last?.type === 'swipe' && last.draft.faults.length === 0;
  if (last?.next === 'go on') last.next = isHarmless ? 'answer' : 'recovery';
  // A saved failure may stop before any good swipe, so one is added to show that a fixed POS still takes cards.
  return { actions: endingInGoodSwipe(actions, 0, 0), oneReader: reader.oneReader || isOld };
}
