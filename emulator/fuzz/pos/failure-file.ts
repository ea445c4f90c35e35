import { fromHex } from '../../../protocol/bytes.ts';
import { dataOf } from '../../../protocol/card/card.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { counterOf, ordinalOf } from '../../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../../protocol/security/test-keys.ts';
import { shorten, visible } from '../../../protocol/text.ts';
import type { Fault } from '../../faults/fault-schema.ts';
import { type Scenario, unrolled } from '../../files/formats/scenario.ts';
import { scenarioHead, stepText } from '../../files/formats/scenario-text.ts';
import { resolveSwipe } from '../../reader/cards.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import { endingSound } from './simpler.ts';
import type { Action, Trial } from './trials.ts';

const NAME = 'A failure that the fuzzer found';
/** In a file, a wait up to this long stands for the program's answer, and a longer one for its time to recover. */
export const ANSWER_WAIT_MS = 100;
const SHORTEST_TIME_LIMIT_MS = 120_000;
const MOST_ACTIONS = 1000;

/** Such a scenario expects nothing of the reader: only a POS can fail it. */
export function isFuzzFailure({ name }: Scenario): boolean {
  return name === NAME;
}

export function failureText(message: string, reader: ReaderOptions, steps: Record<string, unknown>[]): string {
  const opening = [{ until: 'connected' }, { wait: '200ms' }];
  const head = scenarioHead(NAME, `The program failed: ${shorten(visible(message), 2000)}`, reader);
  return head + [...opening, ...steps].map(stepText).join('');
}

function strikesReply({ type, command }: Fault): boolean {
  return type === 'nak' || type === 'silence' || (type === 'delay' && command !== undefined);
}

/** The trial that a saved failure stands for. Waiting for the program and loading keys are the player's own work. */
export function trialOf(scenario: Scenario): Trial {
  const actions: Action[] = [];
  const refuse = (cause: string): never => {
    throw new SecureMagError('BAD_SCENARIO', `${scenario.file}${cause}`, 'Give a failure that fuzz saved.');
  };
  let faults: Fault[] = [];
  let outOfKeys = false;
  for (const step of unrolled(scenario.steps)) {
    const last = actions.at(-1);
    if (actions.length > MOST_ACTIONS) refuse(` has over ${MOST_ACTIONS} swipes and faults`);
    if (step.kind === 'swipe') {
      const card = dataOf(resolveSwipe(step.value.card, step.value.options).card);
      actions.push({ type: 'swipe', card, faults, target: null, gap: 'none' });
      faults = [];
    } else if (step.kind === 'fault' && step.value !== 'clear') {
      if (strikesReply(step.value)) actions.push({ type: 'reply-fault', fault: step.value, gap: 'none' });
      else faults.push(step.value);
    } else if (step.kind === 'power' && step.value !== 'on') {
      actions.push({ type: step.value === 'off' ? 'unplug' : 'power-cut', gap: 'recovery' });
    } else if (step.kind === 'wait') {
      if (step.value >= SHORTEST_TIME_LIMIT_MS) actions.push({ type: 'timeout', gap: 'recovery' });
      else if (last?.gap === 'none') last.gap = step.value > ANSWER_WAIT_MS ? 'recovery' : 'answer';
    } else if (step.kind === 'direct') outOfKeys = true;
    else if (!['until', 'authenticate', 'fault', 'power', 'say'].includes(step.kind))
      refuse(`:${step.line}: the step "${step.kind}" cannot be played to a program`);
  }
  if (actions.length === 0 && !isFuzzFailure(scenario)) refuse(' has no swipe to play');
  const ordinal = Math.max(ordinalOf(counterOf(fromHex(scenario.reader.ksn ?? TEST_KSN))), 1);
  // A failure can come before the swipe that would show a mended program at work.
  return { ordinal, actions: endingSound(actions), outOfKeys };
}
