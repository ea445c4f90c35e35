import { expect, it } from 'vitest';
import { run } from '../command.ts';

const playwright = (...args) => run('npx', ['playwright', 'test', '-c', 'test/system/playwright.config.ts', ...args]);

it('passes the Playwright tests in Chromium: key events, Web Serial, WebHID and the checkout example', async () => {
  const { status, stdout } = await playwright();
  expect(status, stdout).toBe(0);
});

it("attaches the reader's traffic to a failed Playwright test", async () => {
  const { stdout } = await run('npx', ['playwright', 'test', '-c', 'test/system/playwright.config.ts'], {
    env: { SPECS: 'test/testing/failing.playwright.ts' },
  });
  expect(stdout).toMatch(/securemag-traffic.*SecureMag traffic \(seed 7\).*Sent 64 bytes/s);
});
