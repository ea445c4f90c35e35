import { expect, it } from 'vitest';
import { loadScenario } from '../../emulator/files/scenario-files.ts';
import { runEmulated } from '../../emulator/scenario/run.ts';
import { fileWith } from '../support.ts';

async function play(...steps) {
  const text = `version: 2\nreader: { level: 3 }\nsteps:\n${steps.map((step) => `  - ${step}\n`).join('')}`;
  const ksns = [];
  const { failures } = await runEmulated(loadScenario(fileWith('a.yaml', text)), (reader) =>
    reader.on('swipe', ({ ksn }) => ksns.push(ksn)),
  );
  expect(failures).toEqual([]);
  return ksns;
}

it('uses no KSN twice where inject names none', async () => {
  const swipe = ['swipe: visa', 'expect: { swipe: { last4: 1111, pan: 4111111111111111 } }'];
  expect(new Set(await play(...swipe, 'inject: {}', ...swipe, 'inject: {}', ...swipe)).size).toBe(3);
});

it('takes the frame that follows the NAK of a refused key load as part of "nak"', async () => {
  await play('command: 46 46 41 41 41 41 0D 0A', 'expect: nak');
});
