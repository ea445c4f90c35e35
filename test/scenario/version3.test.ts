import { describe, expect, it } from 'vitest';
import { runScenarios } from '../../emulator/scenario/run-files.ts';
import { fileWith, MANUAL, MANUAL_CARD } from '../support.ts';

async function played(reader, steps) {
  const [result] = await runScenarios(fileWith('a.json', JSON.stringify({ version: 3, reader, steps })));
  return result;
}
const failuresOf = async (...scenario) => (await played(...scenario)).failures.map(({ message }) => message);

describe("the steps of the fuzzer's failures", () => {
  it("move the KSN to that of the manual's swipe, and let time pass", async () => {
    const steps = [
      { ksn: '62994901190000000001' },
      { verdict: 'must-take' },
      { stage: { reader: 'swapped' } },
      { swipe: MANUAL_CARD },
      { expect: MANUAL.swipes[0].frame },
      { authenticate: { seconds: 120 } },
      { allow: { recovery: '2m' } },
      { expect: { state: { preCondition: 'swipe-timed-out' } } },
    ];
    expect(await failuresOf({ level: 3, ksn: 'FFFF9876543210E00008' }, steps)).toEqual([]);
  });

  it.each([
    [1, '62994901190000000001', /no keys/],
    [3, '629949011900000007FF', /DUKPT skips/],
  ])('refuse, at level %i, to move to %s', async (level, ksn, message) => {
    expect(await failuresOf({ level }, [{ ksn }])).toEqual([expect.stringMatching(message)]);
  });
});
