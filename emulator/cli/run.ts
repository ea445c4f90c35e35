import type { Command } from '@commander-js/extra-typings';
import { misuse } from '../../protocol/errors.ts';
import { visible } from '../../protocol/text.ts';
import type { Scenario } from '../files/formats/scenario.ts';
import { findScenarios, loadScenario, shipped } from '../files/scenario-files.ts';
import { isFuzzFailure } from '../fuzz/pos/failure-file.ts';
import { assertFitForHardware } from '../scenario/hardware/irreversible.ts';
import { runAgainst } from '../scenario/hardware/run.ts';
import { describeFailure, type TestResult } from '../scenario/report.ts';
import { runEmulated, type ScenarioResult } from '../scenario/run.ts';
import { openDevice } from '../transports/device/stream.ts';
import { BAUD, checked, type FlagsOf } from './flags.ts';
import { addJunitFlag, writeJunit } from './junit.ts';
import { terminalPrompts } from './prompts.ts';
import { EXIT, eventLine, note, print, table } from './terminal.ts';

const declare = (command: Command) =>
  addJunitFlag(command)
    .description('run scenarios on the manual clock, or against a real reader')
    .argument('[scenarios...]', 'files, folders, names of shipped scenarios, or all')
    .option('--list', 'list the shipped scenarios')
    .option('--strict', 'fail a scenario that has a warning, or that is skipped')
    .option('--verbose', 'log the traffic')
    .option('--against <address>', 'play the host to a real reader: a serial port, or host:port')
    .option('--baud <rate>', 'the speed of that serial port (default 9600)')
    .option('--allow-irreversible', 'allow steps that change a real reader for good');
type Flags = FlagsOf<typeof declare>;

function judged(scenario: Scenario, result: ScenarioResult): TestResult {
  if (!result.passed || !isFuzzFailure(scenario)) return result;
  const skipped = `This checked no POS. To play it to yours: securemag fuzz --replay ${result.file} --exec COMMAND`;
  return scenario.reader.strict ? { ...result, passed: false, error: skipped } : { ...result, skipped };
}

function show({ name, passed, failures, skipped, error }: TestResult): void {
  const verdict = passed ? 'pass' : 'FAIL';
  print(`${skipped ? 'skip' : verdict}  ${visible(name)}`);
  const cause = skipped ?? error;
  for (const text of cause ? [visible(cause)] : failures.map(describeFailure)) print(text.replace(/^/gm, '      '));
}

async function run(targets: string[], flags: Flags): Promise<void> {
  if (flags.list) {
    print(table([...shipped('scenarios')].map(([name, file]) => [name, loadScenario(file).name])));
    return writeJunit([]);
  }
  if (targets.length === 0) misuse('No scenario is named', 'Name files or folders, or see --list.');
  const scenarios = targets.flatMap(findScenarios);
  if (flags.strict) for (const { reader } of scenarios) reader.strict = true;
  const address = flags.against;
  const baud = checked(flags, 'baud', BAUD) ?? 9600;
  if (address !== undefined)
    for (const scenario of scenarios) assertFitForHardware(scenario, flags.allowIrreversible === true);
  const prompts = address === undefined ? undefined : terminalPrompts();
  const play = async (scenario: Scenario): Promise<ScenarioResult> =>
    prompts
      ? runAgainst(scenario, await openDevice(address as string, baud), prompts)
      : runEmulated(scenario, (reader) => flags.verbose && reader.on((event) => note(`      ${eventLine(event)}`)));

  const results: TestResult[] = [];
  for (const scenario of scenarios) {
    const played = await play(scenario);
    const result = judged(scenario, played);
    results.push(result);
    show(result);
    if (result.passed && !result.skipped)
      for (const { message } of played.warnings) note(`      warning: ${visible(message)}`);
  }
  prompts?.leave();
  const failed = results.filter(({ passed }) => !passed).length;
  const skipped = results.filter((result) => result.skipped).length;
  print(`${results.length - failed - skipped} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
  writeJunit(results);
  if (failed > 0) process.exitCode = EXIT.failed;
}

export function define(command: Command): void {
  declare(command).action(run);
}
