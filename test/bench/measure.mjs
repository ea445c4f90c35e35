import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const BIN = fileURLToPath(new URL('../../dist/bin/securemag.cjs', import.meta.url));
/** Variables such as NODE_EXTRA_CA_CERTS slow every start of Node, which would flatter a ratio. */
export const PLAIN_ENV = { PATH: process.env.PATH };

function median(values) {
  return values.toSorted((left, right) => left - right)[values.length >> 1];
}

/**
 * The milliseconds of each work. They take turns, and each is timed against the first in the same round, so that a
 * slow spell of the machine cancels out. The result is the first's median, times the median of those ratios.
 */
export async function race(rounds, works) {
  const times = works.map(() => []);
  for (let round = -1; round < rounds; round++) {
    for (const [index, work] of works.entries()) {
      const start = performance.now();
      await work(round + 1);
      if (round >= 0) times[index].push(performance.now() - start);
    }
  }
  const [first] = times;
  return times.map((own) => median(first) * median(own.map((ms, round) => ms / first[round])));
}

/** Starts a server whose first line is JSON, and ends it after the work. */
export async function withServer(args, work) {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'ignore'], env: PLAIN_ENV });
  try {
    const [line] = await once(createInterface({ input: child.stdout }), 'line');
    return await work({ pid: child.pid, ...JSON.parse(line) });
  } finally {
    child.kill();
  }
}

export const serving = (flags) => [BIN, ...`serve --json --tcp 0 --http 0 ${flags}`.trim().split(' ')];
export const row = (work, measured, baseline, result, target, met) => ({
  work,
  measured,
  baseline,
  result,
  target,
  met,
});
