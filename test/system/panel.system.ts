import { expect as expectPage } from '@playwright/test';
import { chromium } from 'playwright-core';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { COMMAND_FAULTS, FAULT_TYPES, KEYBOARD_FAULTS } from '../../emulator/faults/fault-types.ts';
import { dial, serve } from '../command.ts';
import { framed, gather, hex, MANUAL, OTHER_BDK, VISA, VISA_TEXT } from '../support.ts';
import { SAMPLE_FAULTS } from '../training/sample-faults.ts';
import { launchOptions } from './browser.mjs';

const see = expectPage.configure({ timeout: 20_000 });
const browser = await chromium.launch(launchOptions());
afterAll(() => browser.close());

async function open(flags = '--quiet', options = {}, fragment = '') {
  const server = await serve(`${flags} --pacing instant`);
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const mishaps = [];
  page.on('pageerror', (error) => mishaps.push(error.message));
  page.on(
    'request',
    (request) => request.url().startsWith(`http://127.0.0.1:${server.http}/`) || mishaps.push(request.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(mishaps).toEqual([]);
  });
  await page.goto(`http://127.0.0.1:${server.http}/${fragment}`);
  const button = (name) => page.getByRole('button', { name, exact: true });
  await button('American Express').waitFor();
  return {
    ...server,
    page,
    button,
    tab: (name) => page.getByRole('tab', { name }).click(),
    outcome: page.locator('.outcome'),
    log: page.getByRole('toolbar', { name: 'Traffic' }),
  };
}

describe('the panel', () => {
  it('swipes a card that is dragged from the deck, and a TCP client receives it', async () => {
    const { page, button, outcome, log, tcp } = await open();
    const socket = await dial(tcp);
    const received = gather(socket);
    await see(page.getByText('1 connected')).toBeVisible();
    const stage = await page.locator('.stage').boundingBox();
    // The events' own times set the speed, so the drag does not depend on how busy the machine is.
    const session = await page.context().newCDPSession(page);
    const drag = async (from, places, seconds) => {
      const { x, y } = await from.boundingBox();
      let timestamp = Date.now() / 1000;
      const mouse = (type, point) =>
        session.send('Input.dispatchMouseEvent', { type, ...point, button: 'left', clickCount: 1, timestamp });
      await mouse('mousePressed', { x: x + 20, y: y + 10 });
      const points = places.map((place) => ({ x: stage.x + place * stage.width, y: stage.y + 50 }));
      for (const point of points) {
        timestamp += seconds;
        await mouse('mouseMoved', point);
      }
      await mouse('mouseReleased', points.at(-1));
    };
    await drag(button('Visa'), [0.1, 0.5, 0.9], 0.2);
    await see(outcome).toContainText(/Forwards at 2[01].*Green light, 2 beeps/);
    expect((await received.take(VISA_TEXT.length)).toString()).toBe(VISA_TEXT);
    await drag(button('American Express'), [0.9, 0.1], 0.01);
    await see(outcome).toContainText(/Backwards.*too fast.*Red light/);
    await drag(button('Gift card'), [0.1, 0.5], 0.2);
    await see(outcome).toContainText(/Halfway.*Track 1, 2 failed/);
    await drag(page.locator('.card .face'), [0.2, 0.5, 0.9], 0.2);
    await see(outcome).toContainText(/Forwards.*Green light/);
    socket.write(framed('52 7E'));
    await see(log).toContainText('securityLevel (7E) = 1');
  });

  it('runs a lesson and a drill on readers of their own, and removes those afterwards', async () => {
    const { page, button, api } = await open();
    await page.getByRole('link', { name: 'Start the first lesson' }).click();
    await button('Next').click();
    await see(page.getByRole('region', { name: 'The POS', exact: true })).toContainText('4111********1111');
    await page.getByRole('link', { name: 'Lessons and drills' }).click();
    await page.getByRole('link', { name: 'It worked before lunch' }).click();
    await see(page.locator('.screen')).toContainText('Card error');
    await button('Caps Lock').click();
    await see(button('Caps Lock')).toHaveAttribute('aria-pressed', 'false');
    await button('Check with a swipe').click();
    await see(page.locator('.guide')).toContainText('Fixed.');
    await button('Leave').click();
    await see.poll(async () => (await api('GET readers')).map(({ id }) => id)).toEqual(['default']);
  });

  it('does what the demo program does, and shows the keys and the countdown', async () => {
    const { page, tab, button, log } = await open();
    await tab('Commands');
    await page.getByLabel('Command body').fill('52 22');
    await button('Send').click();
    await see(log).toContainText('SecureMag RS232 Reader');
    await page.getByLabel('Seconds').fill('3600');
    for (const [name, level] of [
      ['Inject keys', 2],
      ['Turn on encryption', 3],
      ['Authenticate', 4],
    ]) {
      await button(name).click();
      await see(page.locator('.badge').first()).toContainText(`Level ${level}`);
    }
    await tab('State');
    await page.getByRole('button', { name: 'Whether the POS has proved itself' }).click();
    await see(page.locator('.lit')).toContainText('Unlocked for one swipe');
    await see(page.locator('.cause.taken')).toHaveText('The answer is right');
    await see(page.locator('.facts')).toContainText(/Time left5\d:\d\d/);
    await tab('Settings');
    await page.getByLabel(/prePan/).fill('9');
    await page.keyboard.press('Enter');
    await see(page.getByRole('alert')).toContainText('It takes 0 to 6');
    await see(page.getByLabel(/prePan/)).toHaveValue('4');
    await see(page.getByLabel(/prePan/)).toBeFocused();
    await button('Dismiss').click();
    await see(page.getByLabel(/prePan/)).toBeFocused();
    await see(log.getByRole('button', { name: /POS →/ })).toHaveCount(0);
    await page.getByLabel(/showExpiry/).selectOption('on');
    await see(log).toContainText('showExpiry (50) = on → ACK');
    await button('Swipe').click();
    await tab('Keys');
    await see(page.locator('.chain')).toContainText(/F82A7A0D7C6746F196189AFB542C65A3.*TEST\/VISA/s);
    await page.getByLabel("The gateway's base derivation key").fill('0'.repeat(32));
    await see(page.getByRole('tabpanel')).toContainText('The BDK does not fit');
    await page.getByRole('link', { name: 'Decode a swipe' }).click();
    await page.getByLabel('Paste what the reader sent').fill(MANUAL.swipes[2].frame);
    await see(page.locator('.finding')).toContainText(/4266841088889999.*1A994C3E09D9ACEF3EA9BD4381EFA334/s);
  });

  it('starts a keyboard reader with faults, power and a clock, and shows reports beside their text', async () => {
    const { page, tab, button, log } = await open();
    await tab('Cable and power');
    await page.getByLabel('Interface').selectOption('usb-keyboard');
    await page.getByLabel('Clock').selectOption('manual');
    await button('Start reader').click();
    await button('Caps Lock').waitFor();
    await button('Wait 2 min').click();
    await see(log).toContainText('120000 ms');
    await page.locator('select[name=type]').selectOption('lost-key');
    await button('Add fault').click();
    await see(page.getByText('Faults now set: A keystroke is lost (1 more time)')).toBeVisible();
    await button('Swipe').click();
    await see(page.locator('.keystrokes li').first()).toContainText('B02 00 05 00');
    await button('Unplug').click();
    await see(page.locator('.led')).toHaveClass(/off/);
  });

  it('keeps the sale and folds the polls of a connected POS, also after a reload', async () => {
    const { page, api, button, log, tcp } = await open('--level 3 --set reading=buffered --quiet');
    const socket = await dial(tcp);
    socket.resume().write(framed('50 01 30'));
    await api('POST readers/default/until', { state: 'armed' });
    await button('Swipe').click();
    await see(page.locator('.outcome')).toContainText('holds the swipe');
    for (const body of ['51 01 30', '50 01 32', ...Array(160).fill('51 01 30')]) socket.write(framed(body));
    for (const step of [() => undefined, () => page.reload()]) {
      await step();
      await see(log).toContainText('× 160');
      await see(page.locator('.screen')).toContainText('Approved');
      await see(page.locator('.outcome')).toContainText('erased');
      expect(await log.getByRole('button').count()).toBeLessThan(12);
    }
  });

  it('has the same reader, key and sale after a reload, and says so when the reader has gone', async () => {
    const { page, api, button, tab } = await open();
    await tab('Cable and power');
    await button('Start reader').click();
    await see(page.getByLabel('Reader', { exact: true })).toHaveValue('r1');
    await tab('Keys');
    await page.getByLabel("The gateway's base derivation key").fill(OTHER_BDK);
    await see(page.locator('[data-part=gateway]')).toContainText(OTHER_BDK);
    await tab('Commands');
    await see(button('Turn on encryption')).toBeDisabled();
    await see(page.getByRole('tabpanel')).toContainText('has no keys');
    for (const name of ['Inject keys', 'Turn on encryption', 'Swipe']) await button(name).click();
    await see(page.locator('.screen')).toContainText('Approved');
    const sale = await page.locator('.payment').textContent();
    await page.reload();
    await see(page.locator('.payment')).toHaveText(sale);
    await see(page.getByLabel('Reader', { exact: true })).toHaveValue('r1');
    await api('DELETE readers/r1');
    await see(page.getByRole('alert')).toContainText('r1 was removed');
  });

  it('keeps a bounded page through 10,000 swipes, and recovers from a restart', async () => {
    const { page, api, button, log, http, child, ended } = await open('--level 3 --quiet');
    await Promise.all(
      Array.from({ length: 10 }, async () => {
        for (let count = 0; count < 1000; count++) await api('POST readers/default/swipe');
      }),
    );
    await button('Swipe').click();
    await see(page.locator('.facts')).toContainText('989,999');
    expect(await page.locator('*').count()).toBeLessThan(2000);
    child.kill();
    await ended;
    await see(page.getByRole('alert')).toContainText('not answering');
    await serve(`--http ${http}`);
    await see(page.getByRole('alert')).toContainText('The emulator restarted');
    await button('Swipe').click();
    await see(log.getByRole('button')).toHaveText([/Made 81 bytes/]);
  });

  it('keeps card text and pasted text as text, and takes a token from its address', async () => {
    const { page, tab, button } = await open('--token secret', {}, '#token=secret');
    await page.getByText('Edit or scratch').click();
    await page.getByText('Raw tracks').click();
    await page.getByLabel('Track 1', { exact: true }).fill('<IMG SRC=X ONERROR=ALERT(1)>');
    await page.getByLabel('Scratch 2').selectOption('parity');
    await button('Swipe').click();
    await tab('Keys');
    await see(page.locator('.chain')).toContainText('%<IMG SRC=X ONERROR=ALERT(1)>?');
    await see(page.locator('.chain')).not.toContainText(VISA[1]);
    await page.getByRole('link', { name: 'Decode a swipe' }).click();
    await page.getByLabel('Paste what the reader sent').fill('%<IMG SRC=Y>?');
    await see(page.locator('.finding')).toContainText('%<IMG SRC=Y>?');
    await see(page.locator('img')).toHaveCount(0);
  });
});

describe('the POS box shows what a TCP client has, when it has it', () => {
  /** For each fault in turn, gives `test` a fresh reader and a fresh client, and lists the sales that were approved. */
  async function underEach(types, flags, test) {
    const { page, api, tcp } = await open(`${flags} --clock manual --quiet`);
    const post = (route, body) => api(`POST readers/default/${route}`, body);
    const text = async (selector) => (await page.locator(selector).allTextContents()).join();
    // The box has the bytes in hex, or as text with escapes.
    const shown = async () => {
      const [name, arrived] = await Promise.all(['dl:has(> .arrived) dt', '.arrived'].map(text));
      if (name.endsWith('hex')) return arrived.replaceAll(' ', '');
      const plain = arrived.replace(/\\(..)/g, (_, code) => String.fromCharCode(`0x${code}`)).replaceAll('↵', '\r');
      return name.startsWith('Typed') ? `${name}: ${plain}` : hex(Buffer.from(plain, 'latin1'));
    };
    // Once the log has the clock's move, the page has all that came before it.
    const wait = async (advanceMs) => {
      await post('clock', { advanceMs });
      await see(page.locator('.log')).toContainText(`moved on ${advanceMs} ms`);
    };
    expect((await api('GET readers/default')).hosts).toBe(0);
    const approved = [];
    for (const type of types) {
      await post('reset');
      await see(page.locator('.log')).not.toContainText('moved on');
      const socket = await dial(tcp);
      let received = '';
      socket.on('data', (data) => {
        received += hex(data);
      });
      const has = (bytes) => see.poll(() => received, type).toBe(bytes);
      const shows = (bytes) => see.poll(shown, type).toBe(bytes);
      const addFault = () => post('faults', { ...SAMPLE_FAULTS[type], count: 1 });
      await post('until', { state: 'connected' });
      await test({ type, page, post, socket, addFault, wait, has, shows });
      // No TCP port can refuse to open. A hang that has started is listed with no count, until a power cycle.
      const left = { 'refuse-open': [{ type, count: 1 }], hang: [{ type }] }[type] ?? [];
      expect(await api('GET readers/default/faults'), type).toEqual(left);
      if ((await text('.screen')).includes('Approved')) approved.push(type);
      socket.destroy();
      await post('until', { state: 'disconnected' });
    }
    return approved;
  }

  it('under every fault of a swipe', async () => {
    const types = FAULT_TYPES.filter((type) => ![...COMMAND_FAULTS, ...KEYBOARD_FAULTS].includes(type));
    const approved = await underEach(types, '--level 3', async ({ type, page, post, addFault, wait, has, shows }) => {
      await addFault();
      const { bytes } = await post('swipe');
      const early = { delay: '', split: bytes.slice(0, 80), stall: bytes.slice(0, 80) }[type] ?? bytes;
      await wait(699);
      await Promise.all([has(early), shows(early)]);
      if (early !== bytes) await see(page.locator('.screen')).toHaveClass(/idle/);
      await wait(1);
      await Promise.all([has(bytes), shows(bytes)]);
      await see(page.locator('.workbench')).not.toContainText(/Sent \d|They wait/);
    });
    // The noise comes before a frame that is whole.
    expect(approved).toEqual(['split', 'delay', 'stall', 'noise', 'refuse-open']);
  });

  it('under every fault of a keyboard', async () => {
    const flags = '--interface usb-keyboard';
    const approved = await underEach(KEYBOARD_FAULTS, flags, async ({ post, addFault, wait, has, shows }) => {
      await post('locks', { capsLock: true });
      await addFault();
      const { bytes, text } = await post('swipe');
      expect(text).not.toBe(VISA_TEXT);
      await wait(700);
      await Promise.all([has(bytes), shows(`Typed, from ${bytes.length / 2} bytes: ${text}`)]);
    });
    // These two leave track 2 whole.
    expect(approved).toEqual(['lost-key', 'no-caps-compensation']);
  });

  it('under every fault of the command that fetches a held swipe', async () => {
    const REPLIES = { nak: '15', silence: '', reply: '16', ignore: '06' };
    const flags = '--level 3 --set reading=buffered';
    const approved = await underEach(COMMAND_FAULTS, flags, async (run) => {
      const { type, page, post, socket, addFault, wait, has, shows } = run;
      socket.write(framed('50 01 30'));
      await has('06');
      await post('swipe');
      await addFault();
      socket.write(framed('51 01 30'));
      await post('expect-sent', { commands: ['read'] });
      await wait(699);
      await Promise.all([has(`06${REPLIES[type]}`), shows('')]);
      await see(page.locator('.screen')).toContainText('Nothing came');
      const { reply } = await post('send', { body: 'read' });
      socket.write(framed('51 01 30'));
      await Promise.all([has(`06${REPLIES[type]}${reply}`), shows(reply)]);
    });
    expect(approved).toEqual(COMMAND_FAULTS);
  });
});
