import { expect, it } from 'vitest';
import { serve } from '../command.ts';
import { swipeFleet } from './fleet.mjs';

it('holds 1,000 readers on TCP in one process, with no swipe lost or crossed', async () => {
  expect(await swipeFleet((await serve()).api, 1000, 3)).toBe(3000);
});
