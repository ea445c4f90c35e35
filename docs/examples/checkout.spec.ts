import { pathToFileURL } from 'node:url';
import { expect } from '@playwright/test';
import { test } from 'securemag-emulator/playwright';

test.beforeEach(({ page }, { file }) => page.goto(new URL('checkout.html', pathToFileURL(file)).href));

test('takes a card', async ({ page, swipe }) => {
  await swipe('mastercard');
  await expect(page.getByRole('status')).toHaveText('Card ending 4444');
});

test('asks again when the keyboard layout is wrong', async ({ page, swipe }) => {
  await swipe('mastercard', { hostLayout: 'de' });
  await expect(page.getByRole('status')).toHaveText('Swipe again');
});
