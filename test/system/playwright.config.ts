import { defineConfig } from '@playwright/test';
import { launchOptions } from './browser.mjs';

export default defineConfig({
  testDir: '../..',
  testMatch: process.env.SPECS ?? ['docs/examples/*.spec.ts', 'test/system/*.spec.ts'],
  outputDir: '../../test-results',
  workers: 1,
  timeout: 120_000,
  expect: { timeout: 20_000 },
  reporter: 'line',
  use: { launchOptions: launchOptions() },
});
