import { beforeAll, describe, expect, it } from 'vitest';
import { serve } from '../command.ts';
import { textOf } from '../docs/pages.ts';
import { VISA } from '../support.ts';
import { emptyProject } from './project.ts';

/** The first block of code under the heading that has these words. */
const snippet = (words, page = 'docs/keyboard-wedge.md') =>
  new RegExp(`## [^\\n]*${words}.*?\`\`\`\\w+\\n(.*?)\`\`\``, 's').exec(textOf(page))[1];

const project = emptyProject([
  ...['playwright-core', 'puppeteer-core', 'selenium-webdriver', 'webdriverio@9.33.1', 'onscan.js'],
  ...['vitest', 'jsdom', 'happy-dom', 'react', 'react-dom', '@testing-library/react', '@testing-library/dom'],
  ...['jest@30.5.2', 'jest-environment-jsdom@30.5.2'],
  ...['typescript', '@types/node', '@types/selenium-webdriver@4.35.7'],
]);

const CHECKOUT = `import { useState } from 'react';
export function Checkout() {
  const [typed, setTyped] = useState('');
  const [status, setStatus] = useState('Swipe a card');
  function submit(event) {
    event.preventDefault();
    const pan = /^;(\\d+)=/.exec(typed)?.[1];
    if (pan) setStatus('Card ending ' + pan.slice(-4));
    setTyped('');
  }
  return (
    <form onSubmit={submit}>
      <label>Card <input value={typed} onChange={(event) => setTyped(event.target.value)} /></label>
      <p role="status">{status}</p>
    </form>
  );
}`;

// A listener that builds on its last render loses keys unless React renders between them.
const LISTENER = `import { render, screen } from '@testing-library/react';
import { useEffect, useState } from 'react';
import { createReader, typeSwipe } from 'securemag-emulator';
import { expect, test, vi } from 'vitest';

function Listener() {
  const [typed, setTyped] = useState('');
  useEffect(() => {
    const listener = ({ key }) => key.length === 1 && setTyped(typed + key);
    addEventListener('keydown', listener);
    return () => removeEventListener('keydown', listener);
  });
  return <p role="log">{typed}</p>;
}

test.for([false, true])('hears a swipe (fake timers: %s)', async (fake) => {
  if (fake) vi.useFakeTimers();
  render(<Listener />);
  const reader = createReader({ interface: 'usb-keyboard', pacing: 'real' });
  await typeSwipe(document, reader, { track2: '12' });
  await typeSwipe(document, reader, { track2: '34' });
  expect(screen.getByRole('log').textContent).toBe(';12?;34?');
  expect(globalThis.IS_REACT_ACT_ENVIRONMENT).toBe(true);
  vi.useRealTimers();
});`;

it.each(['jsdom', 'happy-dom'])('drives React through Testing Library in %s, with no warning', async (dom) => {
  project.write({ 'checkout.jsx': CHECKOUT, 'checkout.test.jsx': snippet('jsdom'), 'listener.test.jsx': LISTENER });
  const output = await project.sh(`vitest run --globals --environment ${dom} --testTimeout 60000`);
  expect(output).toContain('3 passed');
  expect(output).not.toContain('stderr');
});

const UNDER_JEST = `const { render, screen } = require('@testing-library/react');
const { createElement, useState } = require('react');
const { createReader, typeSwipe } = require('securemag-emulator');

function Field() {
  const [value, setValue] = useState('');
  return createElement('input', { value, onChange: ({ target }) => setValue(target.value.replace(/[;?]/, '')) });
}

afterEach(() => jest.useRealTimers());

test.each([
  ['real timers', () => {}, {}],
  ['fake timers', () => jest.useFakeTimers(), {}],
  ['legacy fake timers', () => jest.useFakeTimers({ legacyFakeTimers: true }), {}],
  ['fake timers that it moves', () => jest.useFakeTimers(), { advanceTimers: jest.advanceTimersByTime }],
])('types twice under %s', async (_, prepare, options) => {
  prepare();
  render(createElement(Field));
  const reader = createReader({ interface: 'usb-keyboard', pacing: 'real' });
  await typeSwipe(screen.getByRole('textbox'), reader, { track2: '12' }, options);
  await typeSwipe(document, reader, { track2: '34' }, options);
  expect(screen.getByRole('textbox').value).toBe('1234');
});`;

it('drives a controlled React input under Jest, with no warning', async () => {
  project.write({ '__tests__/field.cjs': UNDER_JEST });
  const output = await project.sh('jest --env jsdom --testTimeout 60000 field.cjs');
  expect(output).toContain('4 passed');
  expect(output).not.toContain('console.');
});

const TYPED = `import type { Window } from 'happy-dom';
import type { Page as PlaywrightPage } from 'playwright-core';
import type { Page as PuppeteerPage } from 'puppeteer-core';
import { createReader, typeSwipe } from 'securemag-emulator';
import type { WebDriver } from 'selenium-webdriver';
import type { Driver } from 'selenium-webdriver/chrome.js';
import { vi } from 'vitest';
import type { Browser } from 'webdriverio';

declare const target: Browser | PlaywrightPage | PuppeteerPage | WebDriver | Driver | Document | HTMLElement | Window['document'];
typeSwipe(target, createReader(), 'visa', { advanceTimers: vi.advanceTimersByTime });
// @ts-expect-error: a selector is no target.
typeSwipe('#card', createReader());`;

it("takes each tool's own types", async () => {
  project.write({ 'typed.ts': TYPED });
  expect(await project.sh('tsc --noEmit --strict --skipLibCheck --module nodenext --types node typed.ts')).toBe('');
});

// The detector's limits are wider than its defaults, so that a busy machine cannot change the verdict.
const PAGE = `<!doctype html><meta charset="utf-8"><form><input id="card"></form><iframe srcdoc="<input>"></iframe>
<script src="node_modules/onscan.js/onscan.js"></script>
<script>
  var submitted = [], events = [], scans = [];
  const card = document.querySelector('#card');
  addEventListener('submit', (event) => { event.preventDefault(); submitted.push(card.value); card.value = ''; });
  for (const type of ['keydown', 'keypress', 'keyup'])
    addEventListener(type, (e) => e.isTrusted && events.push([type, e.key, e.code, e.which, e.shiftKey].join(' ')), true);
  function detect() {
    onScan.attachTo(document, { avgTimeByChar: 85, timeBeforeScanTest: 10000, onScan: (code) => scans.push(code), onScanError: () => scans.push('typed') });
  }
</script>`;

describe.each([
  ['playwright', 'Puppeteer'],
  ['puppeteer', 'Puppeteer'],
  ['firefox', 'Puppeteer'],
  ['selenium', 'Selenium'],
  ['webdriverio', 'WebdriverIO'],
])('with %s', (tool, heading) => {
  let seen = {};
  beforeAll(async () => {
    project.write({ 'page.html': PAGE, 'snippet.js': snippet(heading) });
    for (const file of ['browser.mjs', 'wedge-browsers.mjs']) project.copy(`test/system/${file}`);
    const output = await project.sh(`node wedge-browsers.mjs ${tool}`, { SE_OFFLINE: 'true', SE_AVOID_STATS: 'true' });
    seen = JSON.parse(/^RESULTS (.*)/m.exec(output)[1]);
  });

  it("submits each track, by the docs' example", () =>
    expect(seen.snippet).toEqual([
      '%B5555555555554444^TEST/MASTERCARD^491210100000000?',
      ';5555555555554444=491210100000000?',
    ]));

  it('presses physical keys, Shift and all', () => {
    expect([...seen.events.slice(0, 5), ...seen.events.slice(-3)]).toEqual([
      'keydown Shift ShiftLeft 16 true',
      'keydown % Digit5 53 true',
      'keypress % Digit5 37 true',
      'keyup % Digit5 53 true',
      'keyup Shift ShiftLeft 16 false',
      'keydown Enter Enter 13 false',
      'keypress Enter Enter 13 false',
      'keyup Enter Enter 13 false',
    ]);
    expect(seen.standardEvents).toEqual(seen.events);
  });

  it('shows a wrong layout in Chromium, and refuses to elsewhere', () =>
    expect(seen.german).toEqual(tool === 'firefox' ? 'BAD_OPTION' : ['%B&Y_']));
  it('types into a frame', () => expect(seen.framed).toBe(';4111111111111111?'));
  it('keeps the pace that onscan.js judges by', () => {
    // onscan.js drops keys by their keyCode, and Firefox has its own for the semicolon.
    const scan = `${tool === 'firefox' ? ';' : ''}4111111111111111`;
    expect([seen.fast, seen.slow]).toEqual([[scan, scan], ['typed']]);
  });
});

it('gives the Cypress recipe what it reads, in a mock of Cypress', async () => {
  const { http } = await serve(['--interface', 'usb-keyboard']);
  const typed = [];
  const cy = {
    async request(method, url, body) {
      const answer = await fetch(url.replace('7813', http), { method, body: JSON.stringify(body) });
      return { body: await answer.json() };
    },
    // biome-ignore lint/suspicious/noThenProperty: Cypress chains are like this.
    document: () => ({ then: (next) => next({}) }),
    wrap: () => ({ type: (keys) => typed.push(keys) }),
  };
  const commands = {};
  const Cypress = { Commands: { add: (name, command) => Object.assign(commands, { [name]: command }) } };
  new Function('Cypress', 'cy', snippet('Cypress', 'docs/reference/browsers.md'))(Cypress, cy);
  await commands.swipe('visa');
  expect(typed).toEqual([`${VISA[0]}{enter}${VISA[1]}{enter}`]);
});
