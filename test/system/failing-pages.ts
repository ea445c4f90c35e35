// Each of these fails on purpose, and browser.system.ts reads why.
import { expect } from '@playwright/test';
import { test } from 'securemag-emulator/playwright';

async function connect(page) {
  await page.goto(new URL('../serial-till.html', import.meta.url).href);
  await page.getByRole('button').click();
}

test.use({ readerOptions: { seed: 7 } });

test('a wrong expectation', async ({ swipe }) => expect((await swipe({ track2: '1' })).sent).toBe(false));

test('the default interface', async ({ page }) => {
  await connect(page);
  await page.getByText('No port selected').waitFor();
  throw new Error('No card');
});

test.describe(() => {
  test.use({ readerOptions: { interface: 'rs232' } });

  test('a port without USB IDs', async ({ page, swipe }) => {
    await connect(page);
    await page.getByText('No port selected').waitFor();
    expect((await swipe('visa', { waitForHostMs: 0 })).hosts).toBe(1);
  });

  test.describe(() => {
    test.use({ attachOptions: { usbVendorId: 0x0403, usbProductId: 0x6001 } });

    test('a stall on the manual clock', async ({ page, reader, swipe }) => {
      await connect(page);
      reader.addFault({ type: 'stall' });
      await swipe('visa', { waitForHostMs: 60_000 });
      test.setTimeout(1);
      await page.getByText('Card ending').waitFor();
    });
  });
});

test.describe(() => {
  test.use({ readerOptions: { level: 3 } });

  test('a page that waits for Enter', async ({ page, swipe }) => {
    await page.goto(new URL('../checkout.html', import.meta.url).href);
    await swipe('visa');
    expect(await page.getByRole('status').textContent()).toBe('Card ending 1111');
  });
});

test.describe(() => {
  test.use({ readerOptions: { strict: true } });

  test('a swipe without the fixture', async ({ page, reader }) => {
    await page.goto(new URL('../checkout.html', import.meta.url).href);
    reader.swipe('visa');
  });
});
