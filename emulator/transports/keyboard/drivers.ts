import { setTimeout as sleep } from 'node:timers/promises';
import { misuse, reasonOf, SecureMagError } from '../../../protocol/errors.ts';
import { askFrames, devToolsOf, framesOf, hasDocument } from '../browser/driver.ts';
import { devToolsPresser, type Send } from './devtools.ts';
import type { Keyboard, PageKey } from './page-keys.ts';

// These are the parts of each tool that are used, so that nothing here imports one.
interface BrowserPage {
  keyboard: { down(key: never): Promise<void>; up(key: never): Promise<void> };
}

interface WebDriverActions {
  keyDown(key: string): unknown;
  keyUp(key: string): unknown;
  perform(): Promise<void>;
}

interface WebDriverSession {
  actions(options: { async: boolean }): WebDriverActions;
  sendDevToolsCommand?(method: string, values: object): Promise<unknown>;
}

interface WebdriverIoBrowser {
  isChromium?: boolean;
  performActions(actions: object[]): Promise<unknown>;
  sendCommandAndGetResult?(method: string, values: object): Promise<unknown>;
}

export type DrivenTarget = BrowserPage | WebDriverSession | WebdriverIoBrowser;

function needsChromium(detail: string): SecureMagError {
  const cause = `Caps Lock and a hostLayout other than us need Chromium's DevTools protocol: ${detail}`;
  return new SecureMagError('BAD_OPTION', cause, 'Run this test in Chromium, or leave both out.');
}

const MOST_FOCUS_ROUNDS = 8;
/** A frame that hangs must not stop the swipe. */
const FOCUS_PATIENCE_MS = 10_000;
const patienceOver = (): Promise<void> => sleep(FOCUS_PATIENCE_MS, undefined, { ref: false });

/**
 * Chromium confirms a Tab as the focus leaves for another site's frame, and sends keys to the old frame until the new
 * one's process has taken it. A frame answers behind that handover, so the focus has arrived once two rounds agree.
 */
async function focusArrived(page: BrowserPage): Promise<void> {
  let before = '';
  for (let round = 0; round < MOST_FOCUS_ROUNDS && framesOf(page).length > 1; round++) {
    const now = (await askFrames(framesOf(page).filter(hasDocument), 'document.activeElement?.localName')).join();
    if (now === before) return;
    before = now;
  }
}

/** A page of Playwright or Puppeteer. `usKeys` says that the host has a US layout with Caps Lock off. */
async function pageKeyboard(page: BrowserPage, usKeys: boolean): Promise<Keyboard> {
  try {
    const session = await devToolsOf(page);
    const afterTab = (): Promise<void> => Promise.race([focusArrived(page), patienceOver()]);
    const press = devToolsPresser(session.send.bind(session), { afterTab });
    // The swipe may have closed the page, and the session with it.
    return { press, close: () => session.detach().catch(() => undefined) };
  } catch (error) {
    if (!usKeys) throw needsChromium(reasonOf(error));
  }
  // In Firefox and WebKit there is only the tool's own keyboard, which is a US one. Puppeteer drives them through
  // WebDriver, and would take the name Enter for the keypad's.
  const nameOf = (code: string): string => ('createCDPSession' in page && WEBDRIVER_KEYS.get(code)) || code;
  return {
    async press(keys) {
      for (const { code, down } of keys)
        if (!code.startsWith('Intl')) await page.keyboard[down ? 'down' : 'up'](nameOf(code) as never);
    },
  };
}

/** WebDriver names a key by a character, and uses private ones from hex E000 for the keys that print nothing. */
const WEBDRIVER_KEYS = new Map(
  `Backspace 03, Tab 04, Enter 06, NumpadEnter 07, ShiftLeft 08, ControlLeft 09, AltLeft 0a, Pause 0b, Escape 0c,
  PageUp 0e, PageDown 0f, End 10, Home 11, ArrowLeft 12, ArrowUp 13, ArrowRight 14, ArrowDown 15, Insert 16, Delete 17,
  Numpad0 1a, Numpad1 1b, Numpad2 1c, Numpad3 1d, Numpad4 1e, Numpad5 1f, Numpad6 20, Numpad7 21, Numpad8 22, Numpad9 23,
  NumpadMultiply 24, NumpadAdd 25, NumpadSubtract 27, NumpadDecimal 28, NumpadDivide 29, F1 31, F2 32, F3 33, F4 34,
  F5 35, F6 36, F7 37, F8 38, F9 39, F10 3a, F11 3b, F12 3c, MetaLeft 3d, ShiftRight 50, ControlRight 51, AltRight 52,
  MetaRight 53`
    .split(',')
    .map((row) => row.trim().split(' '))
    .map(([code, hex]) => [code, String.fromCharCode(Number.parseInt(`e0${hex}`, 16))]),
);

function keyActionsOf(keys: readonly PageKey[]): { type: 'keyDown' | 'keyUp'; value: string }[] {
  return keys.flatMap(({ code, key, down }) => {
    const value = WEBDRIVER_KEYS.get(code) ?? key;
    return value.length === 1 ? { type: down ? 'keyDown' : 'keyUp', value } : [];
  });
}

/** Chromium's driver passes DevTools messages on. Any other driver gets the standard's key actions. */
function webDriverKeyboard(send: Send | undefined, usKeys: boolean, press: Keyboard['press']): Keyboard {
  if (send) return { press: devToolsPresser(send) };
  if (!usKeys) throw needsChromium('this driver passes no DevTools messages on');
  return { press };
}

/** Tells the tools apart by their members. Some hand out proxies, which `in` cannot see through. */
export async function driverKeyboard(target: unknown, usKeys: boolean): Promise<Keyboard> {
  const { keyboard, performActions, actions, elementId, then } = Object(target);
  if (typeof keyboard?.down === 'function') return pageKeyboard(target as BrowserPage, usKeys);
  if (typeof performActions === 'function' && !elementId && !then) {
    const browser = target as WebdriverIoBrowser;
    const send = browser.isChromium ? browser.sendCommandAndGetResult?.bind(browser) : undefined;
    return webDriverKeyboard(send, usKeys, async (keys) => {
      await browser.performActions([{ type: 'key', id: 'securemag', actions: keyActionsOf(keys) }]);
    });
  }
  if (typeof actions === 'function' && !performActions && typeof actions.call(target)?.perform === 'function') {
    const selenium = target as WebDriverSession;
    return webDriverKeyboard(selenium.sendDevToolsCommand?.bind(selenium), usKeys, async (keys) => {
      const sequence = selenium.actions({ async: true });
      for (const { type, value } of keyActionsOf(keys)) sequence[type](value);
      await sequence.perform();
    });
  }
  const fix =
    "Give a Playwright or Puppeteer page, a Selenium driver, a WebdriverIO browser, or a DOM document or element. For a browser's frame or field, focus it and give the page.";
  misuse('typeSwipe cannot type into its first argument', fix);
}
