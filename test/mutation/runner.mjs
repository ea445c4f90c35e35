// A Stryker runner that keeps the tests in its own process. Stryker's vitest runner starts a worker for each mutant,
// which for thousands of mutants takes hours.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { compileFunction } from 'node:vm';
import { declareFactoryPlugin, PluginKind } from '@stryker-mutator/api/plugin';
import { TestStatus } from '@stryker-mutator/api/test-runner';
import { newHarness } from './harness.mjs';

const TIMES = 'dist/times.json';
const SLOW_TEST_MS = 1500;

function createRunner() {
  const path = resolve('dist/suite.cjs');
  const require = createRequire(path);
  const suite = compileFunction(readFileSync(path, 'utf8'), ['require', 'exports', '__filename', '__dirname']);
  const stryker = {};
  globalThis.__stryker__ = stryker;
  const killedAt = new Map();
  // xstate throws an action's error again from a timer. The test has seen the stopped actor by then.
  process.on('uncaughtException', () => {});

  /** Evaluates the bundle afresh, so that no table or cache is left over from another mutant. */
  function load() {
    const harness = newHarness();
    suite((name) => (name === 'vitest' ? harness.api : require(name)), {}, path, dirname(path));
    return harness;
  }

  async function dryRun() {
    const { tests, failureOf } = load();
    const results = [];
    for (const test of tests) {
      stryker.currentTestId = test.id;
      const start = performance.now();
      const failureMessage = await failureOf(test);
      const status = failureMessage === undefined ? TestStatus.Success : TestStatus.Failed;
      results.push({ id: test.id, name: test.name, status, failureMessage, timeSpentMs: performance.now() - start });
    }
    stryker.currentTestId = undefined;
    writeFileSync(TIMES, JSON.stringify(results.map(({ timeSpentMs }) => timeSpentMs)));
    return { status: 'complete', tests: results, mutantCoverage: stryker.mutantCoverage };
  }

  async function mutantRun({ activeMutant, testFilter, hitLimit }) {
    Object.assign(stryker, { activeMutant: activeMutant.id, hitLimit, hitCount: 0 });
    const killed = (killedBy, failureMessage) => ({ status: 'killed', killedBy, failureMessage, nrOfTests: 1 });
    let harness;
    try {
      harness = load();
    } catch (error) {
      return killed([], String(error));
    }
    const times = JSON.parse(readFileSync(TIMES, 'utf8'));
    // The walk over the whole machine is kept for the machine's own mutants.
    const affordable = ({ id }) => times[id] < SLOW_TEST_MS || activeMutant.fileName.includes('machine');
    // Neighbouring mutants mostly fall to the same test. After those, the quickest go first.
    const rank = ({ id }) => killedAt.get(id) ?? -times[id];
    const tests = harness.tests
      .filter((test) => affordable(test) && (testFilter?.includes(test.id) ?? true))
      .sort((left, right) => rank(right) - rank(left));
    for (const test of tests) {
      const failure = await harness.failureOf(test, Math.ceil(1000 + 10 * times[test.id]));
      if (stryker.hitCount > hitLimit || failure?.startsWith('Script execution timed out'))
        return { status: 'timeout' };
      if (failure === undefined) continue;
      killedAt.set(test.id, performance.now());
      return killed([test.id], failure);
    }
    return { status: 'survived', nrOfTests: tests.length };
  }

  return { capabilities: () => ({ reloadEnvironment: true }), dryRun, mutantRun };
}

export const strykerPlugins = [declareFactoryPlugin(PluginKind.TestRunner, 'in-process', createRunner)];
