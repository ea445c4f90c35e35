import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { serveDesktop } from '../../emulator/index.ts';
import { closing, start } from '../command.ts';
import { eventsOf, MANUAL, MANUAL_CARD, newReader, VISA } from '../support.ts';
import { launchOptions } from './browser.mjs';

afterEach(() => vi.unstubAllEnvs());

async function newDisplay() {
  const server = start('Xvfb', ['-displayfd', '1', '-noreset', '-nolisten', 'tcp']);
  vi.stubEnv('DISPLAY', `:${(await server.stdout.match(/(\d+)\n/))[1]}`);
  return server;
}

/** A focused text box on a display of its own. `typed(text)` waits until it has that text and no key is down, and empties it. */
async function newWindow() {
  await newDisplay();
  const browser = await chromium.launch({ ...launchOptions(), headless: false, env: process.env });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.setContent(`<textarea style="width: 95vw; height: 95vh"></textarea><script>down = new Set();
    onkeydown = ({ code }) => void down.add(code); onkeyup = ({ code }) => void down.delete(code)</script>`);
  const eventually = (read) => expect.poll(read, { timeout: 30_000 });
  const click = () => execFileSync('xdotool', ['mousemove', '300', '300', 'click', '1']);
  await eventually(() => click() && page.evaluate('document.activeElement.tagName')).toBe('TEXTAREA');
  const state = () => page.evaluate('[document.activeElement.value, ...down]');
  const typed = async (text) => {
    await eventually(state).toEqual([text]);
    await page.locator('textarea').clear();
    await page.evaluate('down.clear()');
  };
  return { typed, state, eventually };
}

async function desktopReader(options) {
  const reader = newReader({ interface: 'usb-keyboard', clock: 'real', ...options });
  return { reader, desktop: closing(await serveDesktop(reader)) };
}

const VISA_LINES = `${VISA[0]}\n${VISA[1]}\n`;

it("types the test's own swipes into the focused window, with their settings and faults", async () => {
  const { typed, state, eventually } = await newWindow();
  for (const options of [{}, { interface: 'ps2', pacing: 'real' }]) {
    const { reader, desktop } = await desktopReader(options);
    expect([reader.swipe().hosts, await reader.written()]).toEqual([1, true]);
    await typed(VISA_LINES);

    // The pieces of a split end in the middle of a report or a scan code.
    reader.addFault({ type: 'split', size: 3, count: 1 });
    reader.swipe({ track1: 'B^Z' });
    expect(await reader.written()).toBe(true);
    await typed('%B^Z?\n');

    execFileSync('xdotool', ['key', 'Caps_Lock']);
    reader.swipe({ track1: 'BZ' });
    await reader.written();
    execFileSync('xdotool', ['key', 'Caps_Lock']);
    await typed('%BZ?\n');

    reader.unplug();
    reader.plugIn();
    reader.swipe({ track2: '12' });
    await desktop.close();
    await reader.written();
    await typed(options.pacing ? '' : ';12?\n');
    expect(reader.swipe().hosts).toBe(0);
  }

  const slow = await desktopReader();
  slow.reader.addFault({ type: 'slow-host', ms: 20 });
  const { text } = slow.reader.swipe({ track2: '1234567890' });
  expect(text.length).toBeLessThan(6);
  await typed(text.replace('\r', '\n'));
  slow.reader.send('53 12 01 35');
  slow.reader.swipe({ track2: '1234567890' });
  await typed(';1234567890?\n');
  slow.reader.addFault({ type: 'hang' });
  expect(slow.reader.swipe()).toMatchObject({ reason: 'hung', hosts: 1 });

  const { reader } = await desktopReader({ level: 3 });
  reader.swipe(MANUAL_CARD);
  expect(await reader.written()).toBe(true);
  // The manual's KSN, and then the LRC, the checksum and ETX.
  await eventually(state).toEqual([
    expect.stringMatching(new RegExp(`${MANUAL.swipes[0].frame.slice(-26, -6)}.{4}03$`)),
  ]);
});

it('leaves no key down when a swipe is cut short, or the process exits', async () => {
  const { state, eventually } = await newWindow();
  const keysDown = () => eventually(async () => (await state()).slice(1));
  // The clock stops after the first report, which has Shift down.
  const options = { interface: 'usb-keyboard', clock: 'manual', pacing: 'real' };
  for (const cut of ['unplug', 'powerCycle', 'close']) {
    const { reader } = await desktopReader(options);
    reader.swipe();
    reader.advanceClock(1.5);
    await keysDown().toContain('ShiftLeft');
    reader[cut]();
    await keysDown().toEqual([]);
  }
  const test = `import { createReader, serveDesktop } from 'securemag-emulator';
    const reader = createReader(${JSON.stringify(options)});
    await serveDesktop(reader);
    reader.swipe();
    reader.advanceClock(1.5);
    process.stdin.resume().on('end', () => process.exit());`;
  const { child } = start(process.execPath, ['--input-type=module', '-e', test]);
  await keysDown().toContain('ShiftLeft');
  child.stdin.end();
  await keysDown().toEqual([]);
});

it('is no host while the reader is in HID mode', async () => {
  await newDisplay();
  const { reader } = await desktopReader();
  reader.send('53 23 01 30');
  expect(reader.swipe().hosts).toBe(0);
  reader.send('53 23 01 38');
  expect([reader.swipe().hosts, await reader.written()]).toEqual([1, true]);
});

it('does not call a swipe written when the display has gone, and says why', async () => {
  const display = await newDisplay();
  const { reader } = await desktopReader();
  const events = eventsOf(reader);
  display.child.kill();
  await display.ended;
  reader.swipe();
  expect(await reader.written()).toBe(false);
  expect(events.find(({ type }) => type === 'error').message).toMatch(/could not be typed: xdotool failed.*DISPLAY/);
});
