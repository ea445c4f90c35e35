import { chmodSync, readdirSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { ROOT } from '../command.ts';
import { textOf } from '../docs/pages.ts';
import { launchOptions } from './browser.mjs';
import { emptyProject } from './project.ts';

const GUIDE = textOf('docs/browsers.md') + textOf('docs/keyboard-wedge.md');
const project = emptyProject(['@playwright/test', 'puppeteer-core']);
const commonJs = emptyProject(['@playwright/test'], { type: 'commonjs' });

function pasteExamples(project) {
  const launch = launchOptions();
  const flags = [...launch.args, ...(launch.chromiumSandbox ? [] : ['--no-sandbox'])].join(' ');
  project.write({
    // The stock configuration, but for the browser, which Playwright would otherwise download.
    'playwright.config.mjs': `export default { use: { launchOptions: ${JSON.stringify(launch)} } };`,
    chromium: `#!/bin/sh\nexec '${launch.executablePath}' ${flags} "$@"\n`,
    ...Object.fromEntries([...GUIDE.matchAll(/```\w+\n\/\/ (\S+)\n(.*?)```/gs)].map(([, name, code]) => [name, code])),
  });
  chmodSync(`${project.folder}/chromium`, 0o755);
  for (const name of readdirSync(`${ROOT}docs/examples`).filter((file) => /\.(html|spec\.ts)$/.test(file)))
    project.copy(`docs/examples/${name}`);
}

beforeAll(() => {
  for (const each of [project, commonJs]) pasteExamples(each);
  project.copy('test/system/pages.spec.ts');
  project.copy('test/system/failing-pages.ts', 'failing/failing.spec.ts');
});

const playwright = (files, where = project) =>
  where.run(`playwright test --workers 1 --timeout 120000 --reporter list ${files}`);

it("passes the Playwright tests and the docs' examples, from the packed package", async () => {
  const { status, output } = await playwright('--grep-invert failing');
  expect(status, output).toBe(0);
  for (const file of ['pages', 'checkout', 'till', 'wedge', 'sale'])
    expect(output).toMatch(new RegExp(`✓.* ${file}.spec.ts`));
});

it("passes the docs' examples in a CommonJS project, as npm init makes one", async () => {
  const { status, output } = await playwright('', commonJs);
  expect([status, output]).toEqual([0, expect.stringContaining('9 passed')]);
});

it('says why a Playwright test failed, and attaches the traffic', async () => {
  const [, ...failures] = (await playwright('failing')).output.split(/^ {2}\d\) /m);
  expect(failures).toEqual([
    expect.stringMatching(/securemag-traffic.*SecureMag traffic \(seed 7\).*Sent 64 bytes/s),
    expect.stringMatching(/SecureMag: The page looked for a serial port.*interface is usb-keyboard.*'rs232'/),
    expect.stringMatching(/SecureMag: The page asked for a serial port with filters.*usbVendorId.*nobody got/s),
    expect.stringMatching(/SecureMag: Output has not reached the POS: it waits for reader.advanceClock/),
    expect.stringMatching(/SecureMag: The last swipe was typed with no Enter.*postamble/),
    expect.stringMatching(/swipe-not-delivered.*Only the fixture swipe types into the page/s),
  ]);
  expect(failures[0]).not.toContain('SecureMag:');
});

it("runs the docs' Puppeteer example", async () => {
  expect(await project.sh('node till.mjs', { CHROMIUM: `${project.folder}/chromium` })).toBe('Card ending 4444\n');
});
