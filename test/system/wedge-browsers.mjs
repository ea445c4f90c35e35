// Runs in an empty project: swipes into a page with the tool that is named, and prints what the page saw.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { createReader, typeSwipe } from 'securemag-emulator';
import { firefoxPath, launchOptions, onPath } from './browser.mjs';

const { executablePath, args: flags, chromiumSandbox } = launchOptions();
const args = chromiumSandbox ? flags : [...flags, '--no-sandbox'];
const url = pathToFileURL('page.html').href;

const ofPage = (browser, page) => ({
  target: page,
  names: { page },
  load: () => page.goto(url),
  evaluate: (code) => page.evaluate(code),
  close: () => browser.close(),
});

const TOOLS = {
  async playwright() {
    const { chromium } = await import('playwright-core');
    const browser = await chromium.launch({ executablePath, args });
    return ofPage(browser, await browser.newPage());
  },
  async puppeteer() {
    const { launch } = await import('puppeteer-core');
    const browser = await launch({ executablePath, args, timeout: 120_000 });
    return ofPage(browser, await browser.newPage());
  },
  async firefox() {
    const { launch } = await import('puppeteer-core');
    const browser = await launch({ browser: 'firefox', executablePath: firefoxPath(), timeout: 120_000 });
    return ofPage(browser, await browser.newPage());
  },
  async webdriverio() {
    const { remote } = await import('webdriverio');
    // Left to itself, WebdriverIO would download a driver.
    const driver = spawn(onPath('chromedriver'), ['--port=0'], { stdio: ['ignore', 'pipe', 'ignore'] });
    let port;
    for await (const line of createInterface({ input: driver.stdout })) {
      port = /successfully on port (\d+)/.exec(line)?.[1];
      if (port) break;
    }
    const chrome = { binary: executablePath, args: ['--headless', ...args] };
    const capabilities = { browserName: 'chrome', 'goog:chromeOptions': chrome };
    const browser = await remote({ hostname: '127.0.0.1', port: Number(port), logLevel: 'silent', capabilities });
    return {
      // The test runner's global `browser` is a proxy like this one.
      target: new Proxy(class {}, { get: (_, name) => browser[name]?.bind?.(browser) ?? browser[name] }),
      standard: { performActions: (actions) => browser.performActions(actions) },
      names: { browser },
      load: () => browser.url(url),
      evaluate: (code) => browser.executeScript(`return ${code}`, []),
      close: () => browser.deleteSession().finally(() => driver.kill()),
    };
  },
  async selenium() {
    const { Builder, By } = await import('selenium-webdriver');
    const { Options, ServiceBuilder } = await import('selenium-webdriver/chrome.js');
    const driver = await new Builder()
      .forBrowser('chrome')
      .setChromeOptions(new Options().setChromeBinaryPath(executablePath).addArguments('--headless', ...args))
      .setChromeService(new ServiceBuilder(onPath('chromedriver')))
      .build();
    return {
      target: driver,
      // What a driver for another browser offers.
      standard: { actions: (options) => driver.actions(options) },
      names: { driver, By },
      load: () => driver.get(url),
      evaluate: (code) => driver.executeScript(`return ${code}`),
      close: () => driver.quit(),
    };
  },
};

const tool = await TOOLS[process.argv[2]]();
const keyboard = (options) => createReader({ interface: 'usb-keyboard', ...options });
const paced = (characterDelay) => keyboard({ pacing: 'real', set: { characterDelay } });

async function seen(what, type, field = "document.querySelector('#card')") {
  await tool.load();
  await tool.evaluate(`${field}.focus()`);
  if (what === 'scans') await tool.evaluate('detect()');
  await type();
  return tool.evaluate(what);
}

try {
  const { target, standard = target } = tool;
  const names = { createReader, typeSwipe, ...tool.names };
  const AsyncFunction = (async () => {}).constructor;
  const snippet = new AsyncFunction(...Object.keys(names), readFileSync('snippet.js', 'utf8'));
  const framed = "document.querySelector('iframe').contentDocument.querySelector('input')";
  const twice = paced('2ms');
  const digits = { track2: '4111111111111111' };
  const results = {
    snippet: await seen('submitted', () => snippet(...Object.values(names))),
    events: await seen('events', () => typeSwipe(target, keyboard(), { track1: 'A' })),
    standardEvents: await seen('events', () => typeSwipe(standard, keyboard(), { track1: 'A' })),
    german: await seen('submitted', () => typeSwipe(target, keyboard(), { track1: 'B^Z' }, { hostLayout: 'de' })).catch(
      ({ code }) => code,
    ),
    framed: await seen(`${framed}.value`, () => typeSwipe(target, keyboard(), digits), framed),
    fast: await seen('scans', async () => {
      await typeSwipe(target, twice, digits);
      await typeSwipe(target, twice, digits);
    }),
    slow: await seen('scans', () => typeSwipe(target, paced('100ms'), digits)),
  };
  console.log(`RESULTS ${JSON.stringify(results)}`);
} finally {
  await tool.close();
}
