import type { Command } from 'commander';
import { SecureMagError } from '../../protocol/errors.ts';
import { visible } from '../../protocol/text.ts';
import { whole } from '../reader/schema.ts';
import { runAgainst } from '../scenario/against.ts';
import { assertFitForHardware } from '../scenario/irreversible.ts';
import { findScenarios, shipped } from '../scenario/library.ts';
import { loadScenario, type Scenario } from '../scenario/load.ts';
import { describeFailure, junitXml } from '../scenario/report.ts';
import { runEmulated, type ScenarioResult } from '../scenario/run.ts';
import { checked, type Flags } from './flags.ts';
import { personAtTerminal } from './person.ts';
import { writeResult } from './results.ts';
import { EXIT, eventLine, note, print, table } from './terminal.ts';

async function run(targets: string[], flags: Flags): Promise<void> {
  if (flags.list) {
    print(table([...shipped('scenarios')].map(([name, file]) => [name, loadScenario(file).name])));
    return;
  }
  if (targets.length === 0)
    throw new SecureMagError('BAD_OPTION', 'No scenario is named', 'Name files or folders, or see --list.');
  const scenarios = targets.flatMap(findScenarios);
  const address = flags.against as string | undefined;
  const baud = checked(flags, 'baud', whole(50, 4_000_000)) ?? 9600;
  if (address !== undefined)
    for (const scenario of scenarios) assertFitForHardware(scenario, flags.allowIrreversible === true);
  const person = address === undefined ? undefined : personAtTerminal();
  const play = (scenario: Scenario): Promise<ScenarioResult> =>
    person
      ? runAgainst(scenario, address as string, baud, person)
      : runEmulated(scenario, (reader) => flags.verbose && reader.on((event) => note(`      ${eventLine(event)}`)));

  const results: ScenarioResult[] = [];
  for (const scenario of scenarios) {
    const result = await play(scenario);
    results.push(result);
    print(`${result.passed ? 'pass' : 'FAIL'}  ${visible(result.name)}`);
    for (const failure of result.failures) print(describeFailure(failure).replace(/^/gm, '      '));
  }
  person?.leave();
  const failed = results.filter(({ passed }) => !passed).length;
  print(`${results.length - failed} passed, ${failed} failed`);
  if (flags.junit) writeResult(flags.junit as string, junitXml(results));
  if (failed > 0) process.exitCode = EXIT.failed;
}

export function define(command: Command): void {
  command
    .description('run scenarios on the manual clock, or against a real reader')
    .argument('[scenarios...]', 'files, folders, names of shipped scenarios, or all')
    .option('--list', 'list the shipped scenarios')
    .option('--junit <file>', 'also write a JUnit XML report')
    .option('--verbose', 'log the traffic')
    .option('--against <address>', 'play the host to a real reader: a serial port, or host:port')
    .option('--baud <rate>', 'the speed of that serial port (default 9600)')
    .option('--allow-irreversible', 'allow steps that change a real reader for good')
    .action(run);
}
