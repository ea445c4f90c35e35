import { expect, it, onTestFinished, vi } from 'vitest';
import { runScenarios } from '../../emulator/index.ts';
import { fileWith } from '../support.ts';

async function warningsOf(text) {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  const file = fileWith('a.yaml', text);
  expect(await runScenarios(file)).toMatchObject([{ failures: [] }]);
  return spy.mock.calls.map(([message]) => message.replace(file, 'FILE'));
}
const keyboard = (set) => `reader: { interface: usb-keyboard, set: { ${set} } }\n`;
const typesUk = 'steps:\n  - command: 52 24\n  - expect: { reply: 24 01 39 }\n';

it('reads a scenario with no version as version 1, and gives the line to add', async () => {
  expect(await warningsOf(keyboard('24: 31') + typesUk)).toEqual([
    expect.stringMatching(/^FILE:1: .*version 1.*setting 24 .*Add the line "version: 3"/),
  ]);
});

it('finds such a number inside a repeat', async () => {
  const steps = 'steps:\n  - repeat:\n      times: 1\n      steps:\n        - set: { 5D: 30 }\n';
  expect(await warningsOf(keyboard('') + steps)).toEqual([expect.stringMatching(/^FILE:6: .*setting 5D /)]);
});

it.each([
  ['names its version', `version: 1\n${keyboard('24: 31')}`],
  ['gives the value by name', keyboard('layout: uk')],
  ['gives a number that means the same in both versions', keyboard('24: 39')],
])('says nothing where the scenario %s', async (_, head) => {
  expect(await warningsOf(head + typesUk)).toEqual([]);
});

it.each(['state: {}', 'result: {}', "contains: ''", 'pieces: []'])('warns that %s checks nothing', async (check) => {
  const text = `version: 3\nsteps:\n  - swipe: visa\n  - expect: { ${check} }\n`;
  expect(await warningsOf(text)).toEqual([expect.stringMatching(/:4: "\w+" is empty, so it checks nothing/)]);
});
