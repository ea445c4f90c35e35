import { createReader, type WiredReader } from '../line/wired-reader.ts';
import { emulatedStage } from './emulated-stage.ts';
import { findScenarios } from './library.ts';
import type { Scenario } from './load.ts';
import { type Failure, Player } from './player.ts';

export interface ScenarioResult {
  name: string;
  file: string;
  passed: boolean;
  failures: Failure[];
  seconds: number;
}

/** A scenario that names no seed is still repeatable. */
export function optionsFor(scenario: Scenario): Scenario['reader'] {
  return { seed: 0, ...scenario.reader, clock: 'manual' };
}

/** Plays to the end, or with `keepGoing` off to the first failure. */
export async function playAll(
  scenario: Scenario,
  player: Player,
  keepGoing: boolean,
  say?: (text: string) => void,
): Promise<ScenarioResult> {
  const start = performance.now();
  const failures: Failure[] = [];
  for (let step = player.peek(); step && (keepGoing || failures.length === 0); step = player.peek()) {
    if (step.kind === 'say') say?.(step.value);
    const failure = await player.play();
    if (failure) failures.push(failure);
  }
  return {
    name: scenario.name,
    file: scenario.file,
    passed: failures.length === 0,
    failures,
    seconds: (performance.now() - start) / 1000,
  };
}

export async function runEmulated(
  scenario: Scenario,
  observe?: (reader: WiredReader) => void,
): Promise<ScenarioResult> {
  const reader = createReader(optionsFor(scenario));
  try {
    observe?.(reader);
    return await playAll(scenario, new Player(scenario, emulatedStage(reader)), false);
  } finally {
    reader.close();
  }
}

/** Runs a scenario file, a folder of them, or a shipped scenario by name. Each gets a new reader on the manual clock. */
export async function runScenarios(target: string): Promise<ScenarioResult[]> {
  const results: ScenarioResult[] = [];
  for (const scenario of findScenarios(target)) results.push(await runEmulated(scenario));
  return results;
}
