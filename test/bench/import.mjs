import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { PLAIN_ENV, row } from './measure.mjs';

const ROUNDS = 31;
const median = (values) => values.toSorted((left, right) => left - right)[values.length >> 1];

/** The milliseconds that a statement takes in a new process, without Node's own start. */
function timeOf(type, statement) {
  const script = `const start = process.uptime(); ${statement}; const end = process.uptime(); console.log(1000 * (end - start))`;
  const cwd = fileURLToPath(new URL('../..', import.meta.url));
  return Number(execFileSync(process.execPath, [`--input-type=${type}`], { cwd, env: PLAIN_ENV, input: script }));
}

/** What every test file pays. The two take turns, and the result is the median of the rounds' ratios. */
export function importing() {
  return [
    ['import', 'module', 'await import'],
    ['require', 'commonjs', 'require'],
  ].map(([name, type, load]) => {
    const rounds = Array.from({ length: ROUNDS }, () => [
      timeOf(type, `${load}('serialport')`),
      timeOf(type, `(${load}('securemag-emulator')).createReader({ level: 3 }).swipe('visa')`),
    ]);
    const baseline = median(rounds.map(([theirs]) => theirs));
    const ratio = median(rounds.map(([theirs, ours]) => ours / theirs));
    return row(
      `Loading the package with \`${name}\`, and a first encrypted swipe`,
      `${(baseline * ratio).toFixed(0)} ms`,
      `Loading \`serialport\`: ${baseline.toFixed(0)} ms`,
      `${ratio.toFixed(2)}×`,
      '≤ 1.75×',
      ratio <= 1.75,
    );
  });
}
