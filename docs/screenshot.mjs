// Makes docs/panel.png: npm run screenshot
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { serveControlApi } from 'securemag-emulator';
import { launchOptions } from '../test/system/browser.mjs';

const server = await serveControlApi();
const url = `http://127.0.0.1:${server.port}/`;
await fetch(`${url}api/readers`, { method: 'POST', body: JSON.stringify({ tcp: 0 }) });

const browser = await chromium.launch(launchOptions());
const page = await browser.newPage({ viewport: { width: 1280, height: 1355 }, reducedMotion: 'reduce' });
await page.goto(url);
await page.getByRole('link', { name: 'Start the first lesson' }).click();
await page.getByRole('button', { name: 'Next', exact: true }).click();
await page.getByRole('button', { name: /^Key serial number/ }).hover();
await page.getByText('4111********1111', { exact: true }).waitFor();
await page.locator('.cause.taken').waitFor();
await page.locator('.beeping').waitFor({ state: 'detached' });
await page.evaluate(() => scrollTo(0, 0));
await page.screenshot({ path: fileURLToPath(new URL('panel.png', import.meta.url)) });
await browser.close();
await server.close();
