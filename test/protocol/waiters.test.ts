import { expect, it, vi } from 'vitest';
import { ManualClock } from '../../emulator/firmware/clock.ts';
import { Waiters } from '../../protocol/waiters.ts';

function waiting(options) {
  const [waiters, clock, condition] = [new Waiters(), new ManualClock(), vi.fn(() => false)];
  return { waiters, clock, condition, met: waiters.until(condition, clock, options) };
}

it('calls back once, at the first wake at which the condition holds', () => {
  const [waiters, condition, callback] = [new Waiters(), vi.fn(() => false), vi.fn()];
  waiters.when(condition, callback);
  waiters.wake();
  expect(callback).not.toHaveBeenCalled();
  condition.mockReturnValue(true);
  waiters.wake();
  waiters.wake();
  expect([callback.mock.calls.length, waiters.isEmpty]).toEqual([1, true]);
});

it('leaves no timer behind once the condition holds', async () => {
  const { waiters, clock, condition, met } = waiting({ timeoutMs: 100 });
  condition.mockReturnValue(true);
  waiters.wake();
  expect([await met, clock.msToNextTimer]).toEqual([true, Infinity]);
});

it.each(['time', 'signal'])('stops trying the condition when the %s ends the wait', async (cause) => {
  const controller = new AbortController();
  const { waiters, clock, condition, met } = waiting({ timeoutMs: 100, signal: controller.signal });
  if (cause === 'time') clock.advance(100);
  else controller.abort();
  waiters.wake();
  expect([await met, condition.mock.calls.length, clock.msToNextTimer]).toEqual([false, 1, Infinity]);
});
