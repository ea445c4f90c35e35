import { visible } from '../../protocol/text.ts';
import type { Failure } from './player.ts';
import type { ScenarioResult } from './run.ts';

export function describeFailure({ file, line, message, differences }: Failure): string {
  const details = differences.flatMap(({ field, expected, actual }) => [
    `  ${field}`,
    `    expected: ${expected}`,
    `    actual:   ${actual}`,
  ]);
  return [`${file}:${line}: ${message}`, ...details].map(visible).join('\n');
}

function xml(text: string): string {
  return text.replace(/[\ufffe\uffff]|\p{Cs}/gu, '\ufffd').replace(/[<>&"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function junitXml(results: readonly ScenarioResult[]): string {
  const cases = results.map(({ name, file, failures, seconds }) => {
    const [first] = failures;
    const failure = first
      ? `<failure message="${xml(visible(first.message))}">${xml(failures.map(describeFailure).join('\n'))}</failure>`
      : '';
    const path = xml(visible(file));
    return `    <testcase name="${xml(visible(name))}" classname="${path}" file="${path}" time="${seconds.toFixed(3)}">${failure}</testcase>`;
  });
  const time = results.reduce((total, { seconds }) => total + seconds, 0).toFixed(3);
  const totals = `name="securemag" tests="${results.length}" failures="${results.filter(({ passed }) => !passed).length}" errors="0" time="${time}"`;
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite ${totals}>`,
    ...cases,
    '  </testsuite>',
    '</testsuites>',
  ];
  return `${lines.join('\n')}\n`;
}
