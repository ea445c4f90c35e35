import type { CardData } from '../../../protocol/card/card.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import type { Path } from '../../../protocol/input.ts';
import { warn } from '../../../protocol/warnings.ts';
import { checkFault } from '../../faults/fault-options.ts';
import { findDeckCard, isCardText, resolveSwipe, type SwipeOptions, splitSwipe } from '../../reader/cards.ts';
import { memoryFor } from '../../reader/initial-memory.ts';
import { type ReaderOptions, resolveOptions } from '../../reader/options.ts';
import { checkCard } from './card.ts';
import type { SourceDocument } from './document.ts';
import { MOST_STEPS, SCENARIO, type SimpleSteps, type StepData, type StepPatience } from './scenario-schema.ts';
import { migrateScenario } from './scenario-versions.ts';
import { checkSettings } from './values.ts';

export const SCENARIO_LIMIT_BYTES = 4 * 1024 * 1024;

export type StepValues = Omit<SimpleSteps, 'swipe'> & {
  swipe: { card: string | CardData; options: SwipeOptions } & StepPatience;
  repeat: { times: number; steps: Step[] };
};
export type Step = {
  [Kind in keyof StepValues]: { kind: Kind; value: StepValues[Kind]; line: number };
}[keyof StepValues];
export type SingleStep = Exclude<Step, { kind: 'repeat' }>;

export interface Scenario {
  file: string;
  name: string;
  about: string;
  drill?: { hints?: string[] | undefined } | undefined;
  reader: ReaderOptions;
  steps: Step[];
}

/** Reads the files that a scenario names. */
export interface NamedFiles {
  /** Undefined where the name is not a file's. */
  card(name: string): CardData | undefined;
  withProfile(name: string, options: ReaderOptions): ReaderOptions;
}

function swipeOf({ when, timeoutMs, early, ...request }: SimpleSteps['swipe'], files: NamedFiles): StepValues['swipe'] {
  const [named, options] = splitSwipe(request);
  const card = (typeof named === 'string' && !findDeckCard(named) && !isCardText(named) && files.card(named)) || named;
  if (typeof card !== 'string') checkCard(card);
  resolveSwipe(card, options);
  return { card, options, when, timeoutMs, early };
}

/** Earlier releases took these, so they cannot be refused. */
function emptyChecks(expected: StepData['expect']): string[] {
  if (typeof expected !== 'object') return [];
  const keys = ['state', 'result', 'contains', 'pieces'] as const;
  return keys.filter((key) => expected[key] !== undefined && Object.keys(expected[key]).length === 0);
}

/** Finds, before anything runs, every mistake that the schema cannot. */
function stepsOf(given: StepData[], path: Path, source: SourceDocument, files: NamedFiles): Step[] {
  return given.map((step, index) => {
    const [kind] = Object.keys(step) as [keyof StepData];
    const place = [...path, index, kind];
    let value: unknown = step[kind];
    if (step.repeat) value = { ...step.repeat, steps: stepsOf(step.repeat.steps, [...place, 'steps'], source, files) };
    source.check(place, () => {
      if (step.swipe) value = swipeOf(step.swipe, files);
      if (typeof step.fault === 'object') checkFault(step.fault);
      checkSettings(step.set);
    });
    const line = source.lineOf(place);
    for (const key of emptyChecks(step.expect))
      warn('NO_EFFECT', `${source.name}:${line}: "${key}" is empty, so it checks nothing.`);
    return { kind, value, line } as Step;
  });
}

export function countSteps(steps: Step[]): number {
  const countOf = ({ kind, value }: Step): number => (kind === 'repeat' ? value.times * countSteps(value.steps) : 1);
  return steps.reduce((total, step) => total + countOf(step), 0);
}

export function scenarioOf(source: SourceDocument, files: NamedFiles): Scenario {
  const file = source.name;
  if (source.value === null)
    throw new SecureMagError('BAD_SCENARIO', `${file}:1: The scenario is empty`, 'Give it a list of "steps".');
  const data = migrateScenario(source.read(SCENARIO, 'The scenario'), source);
  const { name = file.replace(/^.*[/\\]|\.[^./\\]*$/g, ''), about = '', drill } = data;
  const { profile, ...own } = data.reader ?? {};
  const reader =
    profile === undefined ? own : source.check(['reader', 'profile'], () => files.withProfile(profile, own));
  source.check(['reader'], () => memoryFor(resolveOptions(reader)));
  const steps = stepsOf(data.steps, ['steps'], source, files);
  if (countSteps(steps) > MOST_STEPS) {
    const cause = `${file}:${source.lineOf([])}: The repeats make over ${MOST_STEPS} steps`;
    throw new SecureMagError('TOO_LARGE', cause, 'Repeat less, or start from a later KSN.');
  }
  return { file, name, about: about.trim(), reader, steps, ...(drill && { drill }) };
}

/** The steps in the order that they run, with each repeat unrolled up to `mostRepeats` times. */
export function* unrolled(steps: readonly Step[], mostRepeats = MOST_STEPS): Generator<SingleStep, undefined> {
  for (const step of steps) {
    if (step.kind !== 'repeat') yield step;
    else
      for (let turn = 0; turn < Math.min(step.value.times, mostRepeats); turn++)
        yield* unrolled(step.value.steps, mostRepeats);
  }
}
