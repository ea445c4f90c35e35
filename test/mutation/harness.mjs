// The part of vitest's API that the mutated code's tests use, with vitest's own matchers.
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { chai, GLOBAL_EXPECT, JestAsymmetricMatchers, JestChaiExpect, JestExtend, setState } from '@vitest/expect';

for (const plugin of [JestExtend, JestChaiExpect, JestAsymmetricMatchers]) chai.use(plugin);
const expect = Object.assign((value, message) => chai.expect(value, message), chai.expect);
globalThis[GLOBAL_EXPECT] = expect;
setState({ assertionCalls: 0 }, expect);
chai.Assertion.addMethod('toMatchFileSnapshot', function (testFile, path) {
  expect(chai.util.flag(this, 'object')).toBe(readFileSync(new URL(path, testFile), 'utf8'));
});

const CALL_BODY = new Script('testBody()');

function declarer(declare) {
  const each = (rows) => (name, body) => {
    for (const row of rows) declare(name, () => body(...(rows.every(Array.isArray) ? row : [row])));
  };
  return Object.assign(declare, { each, skipIf: (skipped) => (skipped ? declarer(() => {}) : declare) });
}

export function newHarness() {
  const tests = [];
  const cleanUps = [];
  const api = {
    expect,
    describe: declarer((_name, body) => body()),
    it: declarer((name, body) => tests.push({ id: String(tests.length), name: `${tests.length} ${name}`, body })),
    onTestFinished: (cleanUp) => cleanUps.push(cleanUp),
  };
  async function failureOf({ body }, timeout) {
    try {
      // Only a script can be stopped in an endless loop.
      globalThis.testBody = body;
      await CALL_BODY.runInThisContext({ timeout });
      return undefined;
    } catch (error) {
      return String(error?.message).slice(0, 300);
    } finally {
      for (const cleanUp of cleanUps.splice(0)) await cleanUp();
    }
  }
  return { api, tests, failureOf };
}
