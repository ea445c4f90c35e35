import type { CardData } from '../../../protocol/card/card.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { at, type Path } from '../../../protocol/input.ts';
import { parseAssignments } from '../../../protocol/settings/assignments.ts';
import { warn } from '../../../protocol/warnings.ts';
import { checkFault } from '../../faults/fault-options.ts';
import { findDeckCard, isCardText, resolveSwipe, type SwipeOptions, splitSwipe } from '../../reader/cards.ts';
import { memoryFor } from '../../reader/initial-memory.ts';
import { type ReaderOptions, resolveOptions } from '../../reader/options.ts';
import type { Patience } from '../../reader/patient-swipe.ts';
import { checkCard } from './card.ts';
import type { SourceDocument } from './document.ts';
import { mergeOptions } from './merge-options.ts';
import { MOST_STEPS, parseScenario, SCENARIO_VERSION, type SimpleSteps, type StepData } from './scenario-schema.ts';
import { firstRenumbered, migrateScenario } from './scenario-versions.ts';

export const SCENARIO_LIMIT_BYTES = 4 * 1024 * 1024;

type StepPatience = Pick<Patience, 'when' | 'timeoutMs' | 'early'>;

export type StepValues = Omit<SimpleSteps, 'swipe' | 'play'> & {
  play: { data: string } & StepPatience;
  swipe: { card: string | CardData; options: SwipeOptions } & StepPatience;
  repeat: { times: number; steps: Step[] };
};
export type Step = {
  [Kind in keyof StepValues]: { kind: Kind; value: StepValues[Kind]; line: number };
}[keyof StepValues];

export interface Scenario {
  file: string;
  name: string;
  about: string;
  drill?: { hints?: string[] | undefined } | undefined;
  reader: ReaderOptions;
  steps: Step[];
}

/** Gives the card in a file that a scenario names, or undefined where the name is not a file's. */
export type CardFinder = (name: string) => CardData | undefined;

function checkPatience({ when, timeoutMs }: StepPatience): void {
  if (when === undefined && timeoutMs !== undefined)
    throw new SecureMagError('BAD_SCENARIO', 'timeoutMs has no state to wait for', 'Give when too, such as ready.');
}

function noProfiles(): never {
  throw new SecureMagError('BAD_SCENARIO', 'No profile can be read here', 'Write its options under "reader".');
}

function swipeOf(given: SimpleSteps['swipe'], findCard: CardFinder): StepValues['swipe'] {
  const step: Exclude<typeof given, string> = typeof given === 'string' ? { card: given } : given;
  const { when, timeoutMs, early, ...request } = step;
  checkPatience(step);
  const [named, options] = splitSwipe(request);
  const card = (typeof named === 'string' && !findDeckCard(named) && !isCardText(named) && findCard(named)) || named;
  if (typeof card !== 'string') checkCard(card);
  resolveSwipe(card, options);
  return { card, options, when, timeoutMs, early };
}

function playOf(given: SimpleSteps['play']): StepValues['play'] {
  const step = typeof given === 'string' ? { data: given } : given;
  checkPatience(step);
  return step;
}

/** Earlier releases took these, so they cannot be refused. */
function emptyChecks(expected: StepData['expect']): string[] {
  if (typeof expected !== 'object') return [];
  const keys = ['state', 'result', 'contains', 'pieces'] as const;
  return keys.filter((key) => expected[key] !== undefined && Object.keys(expected[key]).length === 0);
}

/** Finds, before anything runs, every mistake that the schema cannot. */
function stepsOf(given: StepData[], path: Path, source: SourceDocument, findCard: CardFinder): Step[] {
  return given.map((step, index) => {
    const [kind] = Object.keys(step) as [keyof StepData];
    const place = [...path, index, kind];
    let value: unknown = step[kind];
    if (step.repeat)
      value = { ...step.repeat, steps: stepsOf(step.repeat.steps, [...place, 'steps'], source, findCard) };
    at(place, () => {
      if (step.swipe !== undefined) value = swipeOf(step.swipe, findCard);
      if (step.play !== undefined) value = playOf(step.play);
      if (typeof step.fault === 'object') checkFault(step.fault);
      for (const [key, setting] of Object.entries(step.set ?? {}))
        at([key], () => parseAssignments({ [key]: setting }));
    });
    const line = source.lineOf(place);
    for (const key of emptyChecks(step.expect))
      warn('NO_EFFECT', `${source.name}:${line}: "${key}" is empty, so it checks nothing.`);
    return { kind, value, line } as Step;
  });
}

function countSteps(steps: Step[]): number {
  return steps.reduce(
    (total, step) => total + (step.kind === 'repeat' ? step.value.times * countSteps(step.value.steps) : 1),
    0,
  );
}

function warnOfOldNumbers(source: SourceDocument, renumbered: Path | undefined): void {
  if (!renumbered) return;
  const cause = `this scenario has no version, so it is read as version 1, where the numbers of setting ${String(renumbered.at(-1))} are not the vendor's`;
  const fix = `Add the line "version: ${SCENARIO_VERSION}" for the vendor's numbers, or "version: 1" to keep the old ones.`;
  warn('OLD_VERSION', `${source.name}:${source.lineOf(renumbered)}: ${cause}. ${fix}`);
}

export function scenarioOf(
  file: string,
  source: SourceDocument,
  findCard: CardFinder = () => undefined,
  findProfile: (name: string) => ReaderOptions = noProfiles,
): Scenario {
  return source.check(() => {
    const parsed = parseScenario(source.value);
    const {
      name = file.replace(/^.*[/\\]|\.[^./\\]*$/g, ''),
      about = '',
      reader: { profile, ...own } = {},
      ...data
    } = migrateScenario(parsed);
    const reader =
      profile === undefined
        ? own
        : mergeOptions(
            at(['reader', 'profile'], () => findProfile(profile)),
            own,
          );
    at(['reader'], () => memoryFor(resolveOptions(reader)));
    const steps = stepsOf(data.steps, ['steps'], source, findCard);
    if (countSteps(steps) > MOST_STEPS)
      throw new SecureMagError(
        'TOO_LARGE',
        `The repeats make over ${MOST_STEPS} steps`,
        'Repeat less, or start from a later KSN.',
      );
    warnOfOldNumbers(source, firstRenumbered(parsed));
    return { file, name, about: about.trim(), reader, steps, ...(data.drill && { drill: data.drill }) };
  });
}

/** The steps in the order that they run, with each repeat unrolled up to `mostRepeats` times. */
export function* unrolled(
  steps: readonly Step[],
  mostRepeats = MOST_STEPS,
): Generator<Exclude<Step, { kind: 'repeat' }>> {
  for (const step of steps) {
    if (step.kind !== 'repeat') yield step;
    else
      for (let turn = 0; turn < Math.min(step.value.times, mostRepeats); turn++)
        yield* unrolled(step.value.steps, mostRepeats);
  }
}
