import { fromHex } from '../../../protocol/bytes.ts';
import { dataOf } from '../../../protocol/card/card.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { counterOf } from '../../../protocol/security/ksn.ts';
import { shorten, visible } from '../../../protocol/text.ts';
import type { Fault } from '../../faults/fault-schema.ts';
import { type Scenario, type Step as ScenarioStep, unrolled } from '../../files/formats/scenario.ts';
import { scenarioHead, stepText } from '../../files/formats/scenario-text.ts';
import { resolveSwipe } from '../../reader/cards.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import type { Verdict } from './dimension.ts';
import { type Draft, PLAIN } from './draft.ts';
import { MS } from './timing.ts';
import { type Action, closed, swipeOf } from './trials.ts';

export type Step = Record<string, unknown>;

const NAME = 'A failure that the fuzzer found';
const SHORTEST_TIME_LIMIT_MS = 120_000;
const MOST_ACTIONS = 50_000;
/** A scenario has no step for these two, so they are narration that a replay reads. */
const VERDICT_NOTE = /^The POS (may refuse|must not take) the next swipe\.$/;
const MOVE_NOTE = /^The next swipe has the KSN ([\dA-F]{20})\.$/;
/** Waiting for the POS and loading keys are the player's own work. */
const PASSED_OVER = ['until', 'authenticate', 'fault', 'power'];

export function refusalStep(verdict: Verdict): Step[] {
  return verdict === 'must take' ? [] : [{ say: `The POS ${verdict} the next swipe.` }];
}

export function moveStep(ksn: string): Step {
  return { say: `The next swipe has the KSN ${ksn}.` };
}

/** Such a scenario expects nothing of the reader: only a POS can fail it. */
export function isFuzzFailure({ name }: Scenario): boolean {
  return name === NAME;
}

export function failureText(message: string, reader: ReaderOptions, steps: Step[]): string {
  const opening = [{ until: 'connected' }, { wait: `${2 * MS.savedAnswer}ms` }];
  const head = scenarioHead(NAME, `The POS failed: ${shorten(visible(message), 2000)}`, reader);
  return head + [...opening, ...steps].map(stepText).join('');
}

function appliesToReply({ type, command }: Fault): boolean {
  return type === 'nak' || type === 'silence' || (type === 'delay' && command !== undefined);
}

/** Turns the steps of a saved failure back into actions. */
class Reading {
  readonly actions: Action[] = [];
  #draft: Draft = { ...PLAIN, gap: 'none' };
  #verdict: Verdict = 'must take';

  /** Gives false for a step that cannot be played to a POS. */
  add(step: ScenarioStep): boolean {
    const { actions } = this;
    if (step.kind === 'swipe') this.#swipe(dataOf(resolveSwipe(step.value.card, step.value.options).card));
    else if (step.kind === 'fault' && step.value !== 'clear') this.#fault(step.value);
    else if (step.kind === 'power' && step.value !== 'on')
      actions.push({ type: step.value === 'off' ? 'unplug' : 'power-cut', gap: 'recovery' });
    else if (step.kind === 'wait') this.#wait(step.value);
    else if (step.kind === 'say') this.#note(step.value);
    else if (step.kind === 'direct') this.#keysLoaded();
    else return PASSED_OVER.includes(step.kind);
    return true;
  }

  #swipe(card: NonNullable<Draft['card']>): void {
    const swipe = swipeOf({ traits: [], salt: 0 }, 0, { ...this.#draft, card });
    this.actions.push({ ...swipe, verdict: this.#verdict });
    [this.#draft, this.#verdict] = [{ ...PLAIN, gap: 'none' }, 'must take'];
  }

  #fault(fault: Fault): void {
    const kind = fault.type === 'split' ? 'splits' : 'faults';
    if (appliesToReply(fault)) this.actions.push({ type: 'reply-fault', fault, gap: 'none' });
    else this.#draft[kind] = [...this.#draft[kind], fault];
  }

  #wait(ms: number): void {
    const last = this.actions.at(-1);
    if (ms >= SHORTEST_TIME_LIMIT_MS) this.actions.push({ type: 'timeout', gap: 'recovery' });
    else if (ms === MS.lull) this.actions.push({ type: 'lull', gap: 'answer' });
    else if (last?.gap === 'none') last.gap = ms > MS.savedAnswer ? 'recovery' : 'answer';
  }

  #note(text: string): void {
    const [, ksn] = MOVE_NOTE.exec(text) ?? [];
    if (ksn) Object.assign(this.#draft, { reader: ksn, counter: counterOf(fromHex(ksn)) });
    this.#verdict = (VERDICT_NOTE.exec(text)?.[1] as Verdict | undefined) ?? this.#verdict;
  }

  #keysLoaded(): void {
    const swipe = this.actions.findLast((action) => action.type === 'swipe');
    if (swipe) swipe.draft.lastKey = true;
  }
}

export function savedActions(scenario: Scenario): Action[] {
  const refuse = (cause: string): never => {
    throw new SecureMagError('BAD_SCENARIO', `${scenario.file}${cause}`, 'Give a failure that fuzz saved.');
  };
  const reading = new Reading();
  const { actions } = reading;
  for (const step of unrolled(scenario.steps)) {
    if (!reading.add(step)) refuse(`:${step.line}: the step "${step.kind}" cannot be played to a POS`);
    if (actions.length > MOST_ACTIONS) refuse(` has over ${MOST_ACTIONS} swipes and faults`);
  }
  if (actions.length === 0 && !isFuzzFailure(scenario)) refuse(' has no swipe to play');
  const last = actions.at(-1);
  const calm = last?.type === 'swipe' && last.draft.faults.length === 0;
  if (last) last.gap = calm ? 'answer' : 'recovery';
  // A failure can come before the swipe that would show a fixed POS at work.
  return closed(actions, 0, 0);
}
