import { checkValue, option } from '../../protocol/options.ts';
import { findScenarios } from '../files/scenario-files.ts';
import { runEmulated, type ScenarioResult } from './run.ts';

/** Runs a scenario file, a folder of them, or a shipped scenario by name. Each gets a new reader on the manual clock. */
export async function runScenarios(target: string): Promise<ScenarioResult[]> {
  const name = checkValue(option.text(1, 4096), target, 'The file, folder or name of the scenario');
  const results: ScenarioResult[] = [];
  for (const scenario of findScenarios(name)) results.push(await runEmulated(scenario));
  return results;
}
