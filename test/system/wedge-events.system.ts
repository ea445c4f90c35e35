import { Window } from 'happy-dom';
import { JSDOM } from 'jsdom';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { typeSwipe } from '../../emulator/index.ts';
import { bytes, newReader } from '../support.ts';
import { launchOptions } from './browser.mjs';
import { PAGES, setUp } from './wedge-pages.ts';

let browser: Browser;
let page: Page;
beforeAll(async () => {
  browser = await chromium.launch(launchOptions());
  page = await browser.newPage();
});
afterAll(() => browser?.close());

async function inChromium(sample, type) {
  await page.goto('about:blank');
  await page.evaluate(`window.report = ${setUp(sample)}; 0`);
  await type();
  return page.evaluate('report()');
}

async function inDom({ document }, sample, type) {
  const report = new Function('document', `return ${setUp(sample)}`)(document);
  await type(document);
  return report();
}

describe.each(Object.entries(PAGES))('%s', (_, sample) => {
  const { card = { track1: 'A', track2: '12' }, set = {}, preamble = '' } = sample;
  const reader = () =>
    newReader({ interface: 'usb-keyboard', set: { ...set, preamble: bytes(preamble).toString('latin1') } });
  const type = (target) => typeSwipe(target, reader(), card);

  // The reference is given only the physical keys. Playwright's tables and Chromium make the rest.
  let reference = [];
  beforeAll(async () => {
    reference = await inChromium(sample, async () => {
      for (const { code, down } of reader().swipe(card).keys) await page.keyboard[down ? 'down' : 'up'](code);
    });
    expect(reference.length).toBeGreaterThan(10);
  });

  it('is the same in jsdom as in Chromium', async () =>
    expect(await inDom(new JSDOM().window, sample, type)).toEqual(reference));
  it('is the same in happy-dom', async () => expect(await inDom(new Window(), sample, type)).toEqual(reference));
  it('is the same through DevTools', async () => expect(await inChromium(sample, () => type(page))).toEqual(reference));
});

it.each([
  ['dead keys', { set: { layout: 'de' } }, 'de'],
  ['AltGr', { set: { layout: 'de', preamble: '@' } }, 'de'],
  ['Alt codes', { firmware: '5.28', set: { layout: 'universal' } }, 'fr'],
])('types through %s in Chromium as in jsdom', async (_, options, hostLayout) => {
  const sample = PAGES['a form with one field'];
  const type = (target) =>
    typeSwipe(target, newReader({ interface: 'usb-keyboard', ...options }), { track1: 'Z^' }, { hostLayout });
  const seen = await inChromium(sample, () => type(page));
  expect(seen).toEqual(expect.arrayContaining(['submit f', `a=${options.set.preamble ?? ''}%Z^?`]));
  expect(await inDom(new JSDOM().window, sample, type)).toEqual(seen);
});

it("falls back on Playwright's own keyboard in a browser without DevTools", async () => {
  const other = { keyboard: page.keyboard, context: () => ({ newCDPSession: () => Promise.reject(new Error('No')) }) };
  const type = () => typeSwipe(other, newReader({ interface: 'usb-keyboard' }), { track1: 'Z^' });
  expect(await inChromium(PAGES['a form with one field'], type)).toContain('a=%Z^?');
});

describe('in a page of several documents', () => {
  const SITES = {
    'http://shop.test/': '<input><iframe src="http://pay.test/"></iframe>',
    'http://pay.test/': '<form action="/paid"><input name="card"></form>',
  };
  const reader = (set) => newReader({ interface: 'usb-keyboard', set });
  beforeAll(() =>
    page.route('**', (route) => route.fulfill({ contentType: 'text/html', body: SITES[route.request().url()] ?? '' })),
  );

  it.each([
    ['idle', 0],
    ['busy', 400],
  ])("follows Tab into another site's frame, whose process is %s", async (_, busyMs) => {
    await page.goto('http://shop.test/');
    await page.focus('input');
    await page
      .frames()[1]
      .evaluate(`setTimeout(() => { for (const end = Date.now() + ${busyMs}; Date.now() < end; ); })`);
    await typeSwipe(page, reader({ preamble: '\t', terminator: '\0' }), { track2: '12' });
    expect(await page.frameLocator('iframe').locator('input').inputValue()).toBe(';12?');
  });

  it('finishes a swipe whose first Enter loads another page', async () => {
    await page.goto('http://pay.test/');
    await page.focus('input');
    expect((await typeSwipe(page, reader({}))).sent).toBe(true);
    await page.waitForURL(/paid\?card=%25B4111/);
  });
});
