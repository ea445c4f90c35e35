import { expect, it, vi } from 'vitest';
import { blockThread } from '../../emulator/system/disk.ts';
import { pause, RUNNING_CLOCK } from '../../emulator/system/wall-clock.ts';

it('does not count a stall against the time that a POS gets to set its port up', async () => {
  const [early, cancelled] = [vi.fn(), vi.fn()];
  const fired = new Promise((resolve) => RUNNING_CLOCK.after(200, () => resolve(early()), true));
  const timer = RUNNING_CLOCK.after(100, cancelled);
  blockThread(250);
  await pause(1);
  expect(early).not.toHaveBeenCalled();
  timer.cancel();
  await fired;
  expect(cancelled).not.toHaveBeenCalled();
});
