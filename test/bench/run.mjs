// npm run bench [-- NAME…]. It needs Linux, and a machine that is doing nothing else.
import { cpus } from 'node:os';
import { decodeLimits, decoding, scenarioLimits } from './decode.mjs';
import { importing } from './import.mjs';
import { sale } from './sale.mjs';
import { fleet, idle, pacing, roundTrip, startUp } from './servers.mjs';
import { emitting, life, swipes } from './swipes.mjs';

const BENCHMARKS = {
  importing,
  startUp,
  swipes,
  emitting,
  life,
  decoding,
  decodeLimits,
  scenarioLimits,
  roundTrip,
  pacing,
  idle,
  fleet,
  sale,
};

const named = process.argv.slice(2);
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}\n`);
console.log('| Work | Measured | Baseline | Result | Target | Met |\n|---|---|---|---|---|---|');
for (const [name, bench] of Object.entries(BENCHMARKS)) {
  if (named.length > 0 && !named.includes(name)) continue;
  for (const { met, ...cells } of await bench()) {
    console.log(`| ${Object.values(cells).join(' | ')} | ${{ true: 'yes', false: 'no' }[met] ?? ''} |`);
    if (met === false) process.exitCode = 1;
  }
}
