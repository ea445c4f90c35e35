import { expect, it } from 'vitest';
import { findScenarios, shipped } from '../../emulator/scenario/library.ts';
import { runEmulated } from '../../emulator/scenario/run.ts';

it.each(findScenarios('all'))('the shipped scenario $name passes', async (scenario) => {
  expect((await runEmulated(scenario)).failures).toEqual([]);
});

it('ships at least 30 scenarios and 6 lessons', () => {
  expect(shipped('scenarios').size).toBeGreaterThanOrEqual(30);
  expect(shipped('lessons').size).toBeGreaterThanOrEqual(6);
});
