import { pathToFileURL } from 'node:url';
import { expect } from '@playwright/test';
import { test } from 'securemag-emulator/playwright';

test.use({ readerOptions: { level: 3, strict: true } });
test.beforeEach(({ page, gateway }, { file }) =>
  page.goto(new URL(`sale.html?gateway=${gateway.url}`, pathToFileURL(file)).href),
);

test('an approved sale', async ({ page, swipe, gateway }) => {
  await swipe('visa');
  await expect(page.getByRole('status')).toHaveText('Approved, card ending 1111');
  expect(gateway.requests()).toMatchObject([{ amount: '12.50', card: { pan: '4111111111111111' } }]);
});

test('a decline', async ({ page, swipe, gateway }) => {
  gateway.addRule({ result: 'declined', reason: 'insufficient-funds' });
  await swipe('visa');
  await expect(page.getByRole('status')).toHaveText('Not approved: insufficient-funds');
});

test('a gateway timeout', async ({ page, swipe, gateway }) => {
  gateway.addRule({ result: 'timeout' });
  await swipe('visa');
  await expect(page.getByRole('status')).toHaveText('The gateway did not answer', { timeout: 15_000 });
});

test('a bad read', async ({ page, swipe, gateway }) => {
  await swipe('visa', { damage: 'parity' });
  await expect(page.getByRole('status')).toHaveText('Swipe again');
  expect(gateway.requests()).toEqual([]);
});

test('an unplug in the middle of a swipe', async ({ page, swipe, reader, gateway }) => {
  reader.addFault({ type: 'unplug', at: 40, count: 1 });
  await swipe('visa');
  await expect(page.getByRole('status')).toHaveText('The swipe was cut short', { timeout: 15_000 });
  expect(gateway.requests()).toEqual([]);
});
