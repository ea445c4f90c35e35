// node test/bench/fuzz.mjs [speed | jobs | bugs | correct] [HOST | HOST/BUG]…, after a build. docs/development/fuzzing.md has the method.
import { mkdtempSync, rmSync } from 'node:fs';
import { loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { fuzzHost, programHost } from 'securemag-emulator/fuzz';
import { HOSTS, PAGES } from '../fuzz/hosts/bugs.mjs';
import { checkoutPage, WEDGE } from '../fuzz/hosts/page.mjs';
import { launchOptions } from '../system/browser.mjs';

const SEEDS = Number(process.env.SEEDS ?? 10);
const TARGET_SECONDS = 45;
const SPEED = { runs: 3000, target: 50 };
const JOBS = { jobs: 8, time: '30s', target: 6 };
const CORRECT = {
  runs: Number(process.env.RUNS ?? 10_000),
  ms: 1000 * Number(process.env.SECONDS_EACH ?? 600),
  batch: 1000,
};
const MOST_SWIPES = 2;
const REPLAYS_AT_ONCE = 5;
const PASSED = 'It passed.';

const words = process.argv.slice(2);
const parts = ['speed', 'jobs', 'bugs', 'correct'].filter((part) => words.includes(part));
const names = words.filter((word) => !parts.includes(word));
const wanted = (part, ...own) =>
  (parts.length === 0 || parts.includes(part)) && (names.length === 0 || own.some((name) => names.includes(name)));

let browser;
let context;
function fuzz(name, bug, options) {
  if (!(name in PAGES)) {
    const file = fileURLToPath(new URL(`../fuzz/hosts/${name}.mjs`, import.meta.url));
    return fuzzHost(programHost({ exec: `"${process.execPath}" "${file}" ${bug ?? ''}` }), options);
  }
  return fuzzHost(checkoutPage(context, name, bug), name === 'keyboard' ? { ...options, reader: WEDGE } : options);
}

const reportOf = (...what) => fuzz(...what).then(() => PASSED, String);

/** A saved failure must pass once the bug is fixed. Until then it fails, unless the bug takes a race. */
async function replaysRightly(name, bug, replay) {
  const [buggy, correct] = [await reportOf(name, bug, { replay }), await reportOf(name, undefined, { replay })];
  const right = buggy.includes('The POS failed') && correct === PASSED;
  if (!right) console.error(`${name}/${bug}, ${replay}:\n  With the bug: ${buggy}\n  Without: ${correct}`);
  if (correct !== PASSED) process.exitCode = 1;
  return right;
}

async function catchBug(name, bug, [options, cause]) {
  const folder = mkdtempSync(join(tmpdir(), 'securemag-fuzz-'));
  const plays = [];
  for (let seed = 1; seed <= SEEDS; seed++) {
    const out = join(folder, `seed-${seed}.yaml`);
    const start = performance.now();
    const report = await reportOf(name, bug, { ...options, seed, out });
    const seconds = (performance.now() - start) / 1000;
    const [summary] = report.split(/\n(?:The swipe|Swipe \d|The dialogue|The seed)/);
    const small = Number(/failed with (\d+) swipe/.exec(report)?.[1]) <= MOST_SWIPES;
    const play = { out, seconds, shrunk: small && !report.includes('did not fail again'), named: cause.test(summary) };
    if (process.env.VERBOSE || !play.shrunk || !play.named || seconds >= TARGET_SECONDS)
      console.error(`${name}/${bug}, seed ${seed}, ${seconds.toFixed(1)} s: ${summary}`);
    plays.push(play);
  }
  // Replays are not timed, and mostly wait, so several go at once.
  const queue = [...plays];
  const replayRest = async () => {
    for (let play = queue.shift(); play; play = queue.shift())
      play.replayed = await replaysRightly(name, bug, play.out);
  };
  await Promise.all(Array.from({ length: REPLAYS_AT_ONCE }, replayRest));
  rmSync(folder, { recursive: true });

  const seconds = plays.map((play) => play.seconds).sort((left, right) => left - right);
  const inTime = seconds.filter((each) => each < TARGET_SECONDS).length;
  const [shrunk, named, replayed] = ['shrunk', 'named', 'replayed'].map(
    (key) => plays.filter((play) => play[key]).length,
  );
  const counts = `${shrunk} shrunk, ${named} named, ${replayed} replayed, ${inTime} in time, of ${SEEDS}`;
  const times = `${seconds[SEEDS >> 1].toFixed(1)} s, at most ${seconds.at(-1).toFixed(1)} s`;
  console.log(`| ${name}/${bug} | ${counts} | ${times} | ${loadavg()[0].toFixed(1)} |`);
  if (Math.min(shrunk, inTime) < SEEDS) process.exitCode = 1;
}

/** In batches with a seed each. The first is small, and the rest are sized to fit the time that is left. */
async function passCorrect(name, options) {
  const start = performance.now();
  let [runs, doubts, alarms] = [0, 0, 0];
  for (let seed = 1, batch = 50; batch > 0; seed++) {
    try {
      doubts += (await fuzz(name, undefined, { ...options, runs: batch, seed })).warnings.length;
    } catch (error) {
      alarms++;
      console.error(`${name}: ${error.message}`);
    }
    runs += batch;
    const elapsed = performance.now() - start;
    const fitting = Math.floor(((CORRECT.ms - elapsed) * runs) / elapsed);
    batch = fitting < 20 ? 0 : Math.min(CORRECT.batch, CORRECT.runs - runs, fitting);
  }
  const time = `${((performance.now() - start) / 1000).toFixed(0)} s`;
  console.log(
    `| ${name}, correct | ${runs} runs, ${alarms} false alarms, ${doubts} runs repeated | ${time} | ${loadavg()[0].toFixed(1)} |`,
  );
  if (alarms > 0) process.exitCode = 1;
}

/** The start of the POS is part of the time. */
async function measureSpeed() {
  const [start, cpu] = [performance.now(), process.cpuUsage()];
  await fuzz('quick', undefined, { runs: SPEED.runs, seed: 1 });
  const seconds = (performance.now() - start) / 1000;
  const { user, system } = process.cpuUsage(cpu);
  const result = `${(SPEED.runs / seconds).toFixed(0)} runs a second, ${((user + system) / 1000 / SPEED.runs).toFixed(1)} ms of CPU each`;
  console.log(`| quick | ${result} | ${seconds.toFixed(1)} s | ${loadavg()[0].toFixed(1)} |`);
  if (SPEED.runs / seconds < SPEED.target) process.exitCode = 1;
}

/** A driver that spends its time waiting, alone and then with copies of itself. */
async function measureJobs() {
  const runsWith = async (jobs) =>
    (await fuzz('driver', '- patient', { dialogue: true, seed: 1, jobs, time: JOBS.time })).runs;
  const [alone, together] = [await runsWith(1), await runsWith(JOBS.jobs)];
  const result = `${alone} runs alone, ${together} with ${JOBS.jobs} jobs, ${(together / alone).toFixed(1)} times as many`;
  console.log(`| driver | ${result} | ${JOBS.time} each | ${loadavg()[0].toFixed(1)} |`);
  if (together / alone < JOBS.target) process.exitCode = 1;
}

console.warn = () => {};
// It slows every start of Node, and so of every host.
delete process.env.NODE_EXTRA_CA_CERTS;
console.log('| Host | Result | Time | Load |\n|---|---|---|---|');
if (wanted('speed', 'quick')) await measureSpeed();
if (wanted('jobs', 'driver')) await measureJobs();
for (const [name, { correct, bugs }] of Object.entries({ ...HOSTS, ...PAGES })) {
  const chosen = Object.entries(bugs).filter(([bug]) => wanted('bugs', name, `${name}/${bug}`));
  if (name in PAGES && (chosen.length > 0 || wanted('correct', name))) {
    browser ??= await chromium.launch(launchOptions());
    context ??= await browser.newContext();
  }
  for (const [bug, how] of chosen) await catchBug(name, bug, how);
  if (wanted('correct', name)) await passCorrect(name, correct);
}
await browser?.close();
