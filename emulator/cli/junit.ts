import { existsSync, statSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { misuse } from '../../protocol/errors.ts';
import { writeResult } from '../files/result-file.ts';
import { junitXml, type TestResult } from '../scenario/report.ts';
import { onFailure } from './failure.ts';
import { flagGroup } from './flags.ts';

// Read from the words themselves, since a mistake may stop the parser before it gets that far.
const { junit } = parseArgs({ options: { junit: { type: 'string' } }, strict: false }).values;
/** The report that this run still owes. */
let owed = typeof junit === 'string' ? junit : undefined;

function write(path: string, results: readonly TestResult[]): void {
  // In `run --junit *.yaml`, the first scenario takes the report's place.
  if (/\.(ya?ml|json)$/i.test(path) && existsSync(path))
    misuse(`--junit would write over ${path}`, 'Name a report, such as report.xml.');
  writeResult(path, junitXml(results));
}

/** Writes the report, if --junit asked for one. */
export function writeJunit(results: readonly TestResult[]): void {
  if (owed) write(owed, results);
  owed = undefined;
}

/** A CI server may read only the report. So until `writeJunit`, the file holds a failure, however the run ends. */
export const addJunitFlag = flagGroup((command) => {
  const failed = (message: string): TestResult[] => {
    const name = `securemag ${command.name()}`;
    return [{ name, file: name, passed: false, seconds: 0, failures: [], error: message.replaceAll('\n', ' ') }];
  };
  onFailure((message) => writeJunit(failed(message)));
  return command.option('--junit <file>', 'also write a JUnit XML report').hook('preAction', () => {
    // A pipe or a terminal cannot take back a first report.
    if (owed && (!existsSync(owed) || statSync(owed).isFile())) write(owed, failed('The run did not finish.'));
  });
});
