import { expect, it } from 'vitest';
import { createActor, SimulatedClock } from 'xstate';
import { getShortestPaths, toDirectedGraph } from 'xstate/graph';
import { readerMachine, snapshotOf } from '../../emulator/machine.ts';
import { newReader, refusal } from '../support.ts';

it("gives a reader's state as an xstate snapshot, which later changes leave alone", () => {
  const reader = newReader({ level: 3 });
  const before = snapshotOf(reader);
  reader.authenticate();
  expect(before.value).toEqual({ security: 'level3', authentication: 'idle', buffer: 'direct' });
  expect(snapshotOf(reader).matches({ security: 'level4', authentication: 'authenticated' })).toBe(true);
  expect(refusal(() => snapshotOf({}))).toMatch(/^BAD_OPTION: This is not a reader/);
});

it('starts with no input, as a reader from the factory', () => {
  const { value, context } = createActor(readerMachine).start().getSnapshot();
  const fresh = snapshotOf(newReader());
  expect([value, context.settings]).toEqual([fresh.value, fresh.context.settings]);
});

it("runs under a user's own actor and inspector, apart from the reader", () => {
  const reader = newReader({ level: 3 });
  const seen = [];
  const inspect = ({ type, snapshot }) => type === '@xstate.snapshot' && seen.push(snapshot.value.authentication);
  const clock = new SimulatedClock();
  createActor(readerMachine, { snapshot: snapshotOf(reader), inspect, clock })
    .start()
    .send({ type: 'CHALLENGE' });
  expect(reader.status().authentication).toBe('idle');
  clock.increment(120_000);
  expect(seen).toEqual(['idle', 'challenged', 'idle']);
});

it('is walked and drawn by xstate/graph with no options', () => {
  const levels = getShortestPaths(readerMachine).map(({ state }) => state.value.security);
  expect([...new Set(levels)].sort()).toEqual(['level1', 'level2', 'level3', 'level4']);
  expect(toDirectedGraph(readerMachine).children).toHaveLength(3);
});
