// Makes docs/panel.png: npm run screenshot
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { serveControlApi } from 'securemag-emulator';
import { launchOptions } from '../test/system/browser.mjs';

const server = await serveControlApi();
const url = `http://127.0.0.1:${server.port}/`;
const post = (path, body) => fetch(`${url}api/${path}`, { method: 'POST', body: JSON.stringify(body) });
await post('readers', { tcp: 0, seed: 1 });
await post('readers/r1/inject-keys', {});
await post('readers/r1/settings', { cipher: 'tdes' });

const browser = await chromium.launch(launchOptions());
const page = await browser.newPage({ viewport: { width: 1280, height: 830 }, reducedMotion: 'reduce' });
await page.goto(url);
await page.getByRole('button', { name: 'amex' }).waitFor();
await page.getByRole('button', { name: 'Swipe', exact: true }).click();
await page.getByRole('button', { name: /^KSN: Names/ }).hover();
await page.getByText('LED green, 2 beeps').waitFor();
await page.screenshot({ fullPage: true, path: fileURLToPath(new URL('panel.png', import.meta.url)) });
await browser.close();
await server.close();
