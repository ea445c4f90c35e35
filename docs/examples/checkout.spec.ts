import { expect } from '@playwright/test';
import { test } from 'securemag-emulator/playwright';

test.beforeEach(({ page }) => page.goto(new URL('checkout.html', import.meta.url).href));

test('takes a card', async ({ page, swipe }) => {
  await swipe('mastercard');
  await expect(page.getByRole('status')).toHaveText('Card ending 4444');
});

test('asks again when the keyboard layout is wrong', async ({ page, swipe }) => {
  await swipe('mastercard', { hostLayout: 'de' });
  await expect(page.getByRole('status')).toHaveText('Swipe again');
});
