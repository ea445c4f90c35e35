import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect as expectPage } from '@playwright/test';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { BIN } from '../command.ts';
import { launchOptions } from './browser.mjs';

export const see = expectPage.configure({ timeout: 20_000 });
const folder = mkdtempSync(join(tmpdir(), 'securemag-trainer-'));
const browser = await chromium.launch(launchOptions());
afterAll(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

export function saved(name, scenario) {
  writeFileSync(join(folder, name), JSON.stringify(scenario));
  return join(folder, name);
}

export function trainer(name, ...scenarios) {
  const file = join(folder, name);
  execFileSync(process.execPath, [BIN, 'trainer', '--out', file, ...scenarios]);
  const text = readFileSync(file, 'utf8');
  return { url: pathToFileURL(file).href, text, ...JSON.parse(/id="course">(.*?)<\/script>/s.exec(text)[1]) };
}

/** Opens a page with the network off. An error, a request or a breach of the page's policy fails the test. */
export async function open(url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, offline: true, ...options });
  const mishaps = [];
  page.on('pageerror', (error) => mishaps.push(error.message));
  page.on('console', (message) => message.type() === 'error' && mishaps.push(message.text()));
  page.on('request', (request) => request.url() === url.split('#')[0] || mishaps.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(mishaps).toEqual([]);
  });
  await page.goto(url);
  const button = (name) => page.getByRole('button', { name, exact: true });
  const tab = (name) => page.getByRole('tab', { name }).click();
  return {
    page,
    button,
    tab,
    go: (hash) => page.evaluate((wanted) => location.assign(`#${wanted}`), hash),
    party: (name) => page.getByRole('region', { name, exact: true }),
    guide: page.locator('.guide'),
    screen: page.locator('.screen'),
    async set(name, value) {
      await tab('Settings');
      const control = page.locator(`#setting-${name}`);
      if (await control.evaluate(({ tagName }) => tagName === 'SELECT')) await control.selectOption(value);
      else await control.fill(value).then(() => control.press('Enter'));
      await see(page.locator('.log')).toContainText(`set ${name}`);
    },
  };
}
