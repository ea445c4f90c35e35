import { visible } from '../../protocol/text.ts';
import type { Failure } from './player.ts';
import type { ScenarioResult } from './run.ts';

export function describeFailure({ file, line, message, differences }: Failure): string {
  const details = differences.flatMap(({ field, expected, actual }) => [
    `  ${field}`,
    `    expected: ${expected}`,
    ...actual.split('\n').map((text, index) => (index === 0 ? '    actual:' : '').padEnd(14) + text),
  ]);
  return [`${file}:${line}: ${message}`, ...details].map(visible).join('\n');
}

function xml(text: string): string {
  return text.replace(/[\ufffe\uffff]|\p{Cs}/gu, '\ufffd').replace(/[<>&"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export interface TestResult extends Omit<ScenarioResult, 'warnings'> {
  /** Why it checked nothing. */
  skipped?: string | undefined;
  /** What kept it from running to its end. */
  error?: string | undefined;
}

function verdict({ failures, skipped, error }: TestResult): string {
  const message = error ?? failures[0]?.message;
  if (message === undefined) return skipped === undefined ? '' : `<skipped message="${xml(visible(skipped))}"/>`;
  const details = error === undefined ? failures.map(describeFailure).join('\n') : visible(error);
  return `<failure message="${xml(visible(message))}">${xml(details)}</failure>`;
}

export function junitXml(results: readonly TestResult[]): string {
  const cases = results.map((result) => {
    const path = xml(visible(result.file));
    const time = result.seconds.toFixed(3);
    return `    <testcase name="${xml(visible(result.name))}" classname="${path}" file="${path}" time="${time}">${verdict(result)}</testcase>\n`;
  });
  const time = results.reduce((total, { seconds }) => total + seconds, 0).toFixed(3);
  const failed = results.filter(({ passed }) => !passed).length;
  const skipped = results.filter((result) => result.skipped !== undefined).length;
  const totals = `name="securemag" tests="${results.length}" failures="${failed}" errors="0" skipped="${skipped}" time="${time}"`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<testsuites ${totals}>
  <testsuite ${totals}>
${cases.join('')}  </testsuite>
</testsuites>
`;
}
