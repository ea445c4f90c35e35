import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { describe, expect, it, onTestFinished } from 'vitest';
import { KEYS, keyWithUsage } from '../../protocol/wire/keys.ts';
import { layoutNamed } from '../../protocol/wire/layouts.ts';
import { securemag, start } from '../command.ts';
import { VISA } from '../support.ts';
import { launchOptions } from './browser.mjs';

const DEAD = {
  dead_grave: '\u0300',
  dead_acute: '\u0301',
  dead_circumflex: '\u0302',
  dead_diaeresis: '\u0308',
  dead_tilde: '\u0303',
  dead_cedilla: '\u0327',
};

/** By Linux key code, the symbols that Debian's xkb data gives each level. */
function xkbLayout(name) {
  const characters = new Map(
    [
      ...readFileSync('/usr/include/X11/keysymdef.h', 'utf8').matchAll(/XK_(\w+) +0x[\da-f]+ +\/\* U\+([\dA-F]{4}) /g),
    ].map(([, symbol, code]) => [symbol, String.fromCharCode(Number.parseInt(code, 16))]),
  );
  const keymap = execFileSync('xkbcli', ['compile-keymap', '--layout', name], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const codes = new Map([...keymap.matchAll(/<(\w+)> += (\d+);/g)].map(([, key, code]) => [key, code - 8]));
  const keys = [...keymap.slice(keymap.indexOf('xkb_symbols')).matchAll(/key <(\w+)> +\{[^}]*?\[ +([^\]]*) \]/g)];
  return new Map(
    keys.map(([, key, symbols]) => [
      codes.get(key),
      symbols.split(',').map((symbol) => DEAD[symbol.trim()] ?? characters.get(symbol.trim())),
    ]),
  );
}

describe('the layouts', () => {
  it.each([
    ['us', 'us'],
    ['uk', 'gb'],
    ['de', 'de'],
    ['fr', 'fr'],
    ['es', 'es'],
    ['jp', 'jp'],
    ['ch', 'ch'],
    ['se', 'se'],
    ['no', 'no'],
    ['it', 'it'],
    ['tr', 'tr'],
    ['ca', 'ca'],
    ['latam', 'latam'],
    ['be', 'be'],
    ['ru', 'ru'],
  ])("%s agrees with Debian's xkb data", (name, xkbName) => {
    const xkb = xkbLayout(xkbName);
    const pairs = [...layoutNamed(name).levels].flatMap(([usage, symbols]) => {
      const { code, evdev } = keyWithUsage(usage);
      return symbols.flatMap((symbol, level) =>
        symbol === undefined
          ? []
          : [[`${code} ${level} ${symbol}`, `${code} ${level} ${xkb.get(evdev)[level] ?? xkb.get(evdev)[0]}`]],
      );
    });
    expect(pairs.length).toBeGreaterThan(90);
    expect(pairs.filter(([ours, theirs]) => ours !== theirs)).toEqual([]);
  });
});

describe('typing into an X11 window', () => {
  it('presses keys by their codes, so the layout of the display counts', async () => {
    const [, number] = await start('Xvfb', ['-displayfd', '1', '-noreset', '-nolisten', 'tcp']).stdout.match(/(\d+)\n/);
    const env = { ...process.env, DISPLAY: `:${number}` };
    const browser = await chromium.launch({ ...launchOptions(), headless: false, env });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.setContent('<textarea style="width: 95vw; height: 95vh"></textarea>');
    const typed = expect.poll(() => page.locator('textarea').inputValue(), { timeout: 20_000 });
    await expect
      .poll(
        () =>
          execFileSync('xdotool', ['mousemove', '300', '300', 'click', '1'], { env }) &&
          page.evaluate('document.activeElement.tagName'),
        { timeout: 20_000 },
      )
      .toBe('TEXTAREA');
    expect(await securemag('type visa --countdown 1', { env })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('in 1'),
    });
    await typed.toBe(`${VISA[0]}\n${VISA[1]}\n`);
    await page.locator('textarea').clear();
    await securemag('type --countdown 0 --track1 B^Z --fault lost-shift,at=1', { env });
    await expect.poll(() => page.locator('textarea').inputValue(), { timeout: 20_000 }).toBe('%b6z/\n');
    execFileSync('setxkbmap', ['de'], { env });
    await page.locator('textarea').clear();
    await securemag('type --countdown 0 --track1 B^Z', { env });
    await securemag('type --countdown 0 --track1 B^Z --set layout=de --interface ps2', { env });
    await expect.poll(() => page.locator('textarea').inputValue(), { timeout: 20_000 }).toBe('%B&Y_\n%B^Z?\n');
  });
});

it('has the names that Linux gives its key codes', () => {
  const linux = new Map(
    [...readFileSync('/usr/include/linux/input-event-codes.h', 'utf8').matchAll(/#define KEY_(\w+)\s+(\d+)/g)].map(
      ([, name, code]) => [Number(code), name],
    ),
  );
  const plain = KEYS.filter(({ code }) => /^(Key|Digit|F\d|Numpad\d|Arrow)/.test(code));
  expect(plain.map(({ evdev }) => linux.get(evdev))).toEqual(
    plain.map(({ code }) =>
      code
        .replace(/^(Key|Digit|Arrow)/, '')
        .replace('Numpad', 'KP')
        .toUpperCase(),
    ),
  );
});
