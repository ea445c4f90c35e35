import { describe, expect, it } from 'vitest';
import { describeFailure } from '../../emulator/scenario/report.ts';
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

describe('a scenario that plays the POS too', () => {
  it('checks what it has sent, and shows the nearest miss beside the other checks of the step', async () => {
    const sending = [{ command: 'version' }, { set: { prePan: 6 } }];
    expect(await failuresOf({}, [...sending, { expect: { sent: ['39', { set: { prePan: 6 } }] } }])).toEqual([]);
    const { failures } = await played({}, [
      ...sending,
      { expect: { sent: [{ set: { prePan: 5 } }], state: { level: 2 } } },
    ]);
    expect(describeFailure(failures[0])).toMatch(/\n {14}The nearest miss: set prePan = 6.*\n {2}state.level/s);
  });

  it('does not wait for a state that nothing can bring', async () => {
    expect(await failuresOf({}, [{ until: 'new-host' }, { swipe: { when: 'ready' } }])).toEqual([]);
    expect(await failuresOf({}, [{ swipe: { when: 'armed', timeoutMs: 3_600_000 } }])).toEqual([
      expect.stringContaining('did not reach the state armed'),
    ]);
  });
});

it.each([
  ['swipe: { timeoutMs: 5 }', /:3: steps\[1\]\.swipe\.timeoutMs has no state to wait for/],
  ['swipe: { when: redy }', /:3: .*Did you mean "ready"/],
  ['expect: { sent: [versoin] }', /:3: .*Did you mean "version"/],
  ['expect: { sent: [set: { prePan: 9 }] }', /:3: .*prePan/],
  ['expect: { timeoutMs: 5 }', /:3: .*only "sent" takes/],
  ['inject: { bdk: 01 }', /:3: .*32 hex digits/],
])('refuses the step %s at its line', async (step, message) => {
  await expect(runScenarios(fileWith('a.yaml', `steps:\n- wait: 1s\n- ${step}`))).rejects.toThrow(message);
});

it.each([undefined, 42, '', ['all']])('runScenarios refuses %j', async (target) => {
  await expect(runScenarios(target)).rejects.toMatchObject({ code: 'BAD_OPTION' });
});
