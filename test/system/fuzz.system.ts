import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Browser, type BrowserContext, chromium } from 'playwright-core';
import { fuzzHost, programHost } from 'securemag-emulator/fuzz';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../command.ts';
import { HOSTS, PAGES } from '../fuzz/hosts/bugs.mjs';
import { checkoutPage, WEDGE } from '../fuzz/hosts/page.mjs';
import { launchOptions } from './browser.mjs';

const bugsOf = (hosts) =>
  Object.entries(hosts).flatMap(([name, { bugs }]) => Object.entries(bugs).map(([bug, how]) => [name, bug, ...how]));
const program = (name, bug = '') => programHost({ exec: `node "${ROOT}test/fuzz/hosts/${name}.mjs" ${bug}` });

const folder = mkdtempSync(join(tmpdir(), 'securemag-fuzz-'));
afterAll(() => rmSync(folder, { recursive: true }));

/**
 * `hostWith` gives the host with a bug, or the correct one, which must pass the failure that was saved. The runs are
 * counted, since by default a slow machine would make fewer.
 */
async function expectCaught(hostWith, bug, options, cause) {
  const out = join(mkdtempSync(join(folder, bug)), 'failure.yaml');
  const report = await fuzzHost(hostWith(bug), { runs: 1000, ...options, seed: 1, out }).then(
    () => 'It passed.',
    String,
  );
  const [summary] = report.split(/\n(?:The swipe|Swipe \d|The dialogue|The seed)/);
  expect(summary).toMatch(/failed with [012] swipe/);
  expect(summary).toMatch(cause);
  expect(await fuzzHost(hostWith(), { replay: out })).toMatchObject({ runs: 1 });
}

// It runs alone, since a fuzzer that other tests hold up makes lulls of its own. A count of runs would leave the lull out.
it('catches a program that dies when nobody swipes for a while', () =>
  expectCaught((bug) => program('quick', bug), 'idle-timeout', { runs: undefined, time: '1h' }, /long-lull/));

// Most of the time goes in waiting for a host that will not answer.
describe.concurrent('a program', () => {
  it.each(Object.keys(HOSTS))('passes as the correct %s', async (name) => {
    expect(await fuzzHost(program(name), { ...HOSTS[name].correct, seed: 1, runs: 100 })).toMatchObject({ runs: 100 });
  });

  it.each(bugsOf(HOSTS))('is caught as %s with the bug %s', (name, bug, options, cause, symptom) =>
    expectCaught((each) => program(name, each), bug, options, symptom ?? cause),
  );
});

describe.concurrent('a failure that an earlier release saved', () => {
  const saved = `${ROOT}test/fuzz/saved`;
  it.each(readdirSync(saved))('fails with its bug, and passes without: %s', async (file) => {
    const bug = file.replace(/^\w+-|\.yaml$/g, '');
    const name = Object.keys(HOSTS).find((each) => bug in HOSTS[each].bugs);
    const replay = join(saved, file);
    await expect(fuzzHost(program(name, bug), { replay })).rejects.toThrow('The POS failed');
    expect(await fuzzHost(program(name), { replay })).toMatchObject({ runs: 1 });
  });
});

describe('a page', () => {
  let browser: Browser;
  let context: BrowserContext;
  beforeAll(async () => {
    browser = await chromium.launch(launchOptions());
    context = await browser.newContext();
  });
  afterAll(() => browser?.close());
  const readerFor = (via) => (via === 'keyboard' ? WEDGE : {});

  it.concurrent.each([
    ['keyboard', 20],
    ['serial', 200],
    ['hid', 200],
  ])('passes with %s where it is correct', async (via, runs) => {
    const options = { ...PAGES[via].correct, reader: readerFor(via), seed: 1, runs };
    expect(await fuzzHost(checkoutPage(context, via), options)).toMatchObject({ runs });
  });

  it.concurrent.each(bugsOf(PAGES))('is caught with %s and the bug %s', (via, bug, options, cause) =>
    expectCaught((each) => checkoutPage(context, via, each), bug, { ...options, reader: readerFor(via) }, cause),
  );
});
