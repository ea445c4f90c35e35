import type { Scenario } from '../files/formats/scenario.ts';
import type { ReaderWarning } from '../journal/warnings.ts';
import { EmulatedReader } from '../reader/reader.ts';
import type { Reader } from '../reader/types.ts';
import { emulatedTarget } from './emulated-target.ts';
import { type Failure, Player } from './player.ts';
import type { ScenarioTarget } from './target.ts';

export interface ScenarioResult {
  name: string;
  file: string;
  passed: boolean;
  failures: Failure[];
  /** Faults that never fired. With the reader option `strict`, each is a failure too. */
  warnings: ReaderWarning[];
  seconds: number;
}

/** A scenario that names no seed is still repeatable. */
export function optionsFor(scenario: Scenario): Scenario['reader'] {
  return { seed: 0, ...scenario.reader, clock: 'manual' };
}

/** An emulated reader is played to the first failure. A real one goes on, so that one run reports every difference. */
export async function playAll(scenario: Scenario, target: ScenarioTarget): Promise<ScenarioResult> {
  const start = performance.now();
  const player = new Player(scenario, target);
  const failures: Failure[] = [];
  while (player.peek() && (!target.reader || failures.length === 0)) {
    const failure = await player.play();
    if (failure) failures.push(failure);
  }
  const { name, file } = scenario;
  const seconds = (performance.now() - start) / 1000;
  return { name, file, passed: failures.length === 0, failures, warnings: [], seconds };
}

export async function runEmulated(scenario: Scenario, observe?: (reader: Reader) => void): Promise<ScenarioResult> {
  const reader = new EmulatedReader(optionsFor(scenario));
  try {
    observe?.(reader);
    const result = await playAll(scenario, emulatedTarget(reader));
    if (!result.passed) return result;
    // The scenario is the POS here, so a bad command or a lost swipe is what its author wrote.
    const warnings = reader.warnings().filter(({ code }) => code === 'fault-not-fired');
    const place = { file: scenario.file, line: scenario.steps.at(-1)?.line ?? 1, differences: [] };
    const failures = scenario.reader.strict ? warnings.map(({ message }) => ({ ...place, message })) : [];
    return { ...result, passed: failures.length === 0, failures, warnings };
  } finally {
    reader.close();
  }
}
