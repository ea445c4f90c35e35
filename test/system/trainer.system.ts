import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
import puppeteer from 'puppeteer-core';
import { describe, expect, it, onTestFinished } from 'vitest';
import { initialKey } from '../../protocol/security/dukpt.ts';
import { BDK, bytes, hex, MANUAL, MANUAL_CARD, OTHER_BDK } from '../support.ts';
import { open, saved, see, trainer } from './trainer-page.ts';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const MARKUP = `</script><!--<script><img src=x onerror="document.title='ran'"> $& $' \u2028é`;

const plain = trainer('plain.html');
const own = trainer(
  'own.html',
  saved('markup.json', { name: MARKUP, about: MARKUP, steps: [{ say: MARKUP }, { swipe: 'visa' }] }),
  ...MANUAL.swipes.map(({ level, format, ksn, sessionId }, index) =>
    saved(`manual${index}.json`, {
      name: ksn,
      reader: { level, format, ksn },
      steps: [...(sessionId ? [{ authenticate: { sessionId } }] : []), { swipe: MANUAL_CARD }],
    }),
  ),
  'all',
);

/** Runs in the page. Gives the hex that the wire shows, without the letters beneath it. */
const hexOnWire = () => [...document.querySelectorAll('.wire .byte')].map((cell) => cell.firstChild.data).join('');

describe("the manual's four swipes", () => {
  it('come out byte for byte in Chromium', async () => {
    const { page, go } = await open(own.url);
    for (const [index, { frame }] of MANUAL.swipes.entries()) {
      await go(`lesson=manual${index}`);
      await see.poll(() => page.evaluate(hexOnWire)).toBe(frame);
    }
  });

  it('come out byte for byte in Firefox, and are decrypted there', async () => {
    const places = process.env.PATH.split(delimiter).flatMap((each) => [
      join(each, 'firefox-esr'),
      join(each, 'firefox'),
    ]);
    const executablePath = process.env.FIREFOX ?? places.find((path) => existsSync(path));
    if (!executablePath) throw new Error('Firefox is needed: install it, or set FIREFOX');
    const firefox = await puppeteer.launch({ browser: 'firefox', executablePath, timeout: 120_000 });
    onTestFinished(() => firefox.close());
    const page = await firefox.newPage();
    await page.goto(own.url, { timeout: 120_000 });
    for (const [index, { frame }] of MANUAL.swipes.entries()) {
      await page.evaluate((hash) => location.assign(hash), `#lesson=manual${index}`);
      await see.poll(() => page.evaluate(hexOnWire)).toBe(frame);
      const gateway = () => document.querySelector('[aria-label="The gateway"]').textContent;
      await see.poll(() => page.evaluate(gateway)).toContain('4266841088889999');
    }
  });
});

describe('the trainer', () => {
  it('shows who knows what, and does not rewrite a sale afterwards', async () => {
    const { page, button, party, screen, tab } = await open(plain.url);
    await button('American Express').click();
    await button('Swipe').click();
    await see(screen).toContainText('Approved');
    await see(party('The card')).toContainText('378282246310005');
    await see(party('The gateway')).toContainText('378282246310005');
    await see(party('The POS')).toContainText(/3782\*{7}0005.*62994901190000000001/);
    expect(await party('The POS').innerHTML()).not.toMatch(/378282246310005|0123456789ABCDEF/);
    await see(page.locator('.wire .label')).toContainText(['track 1 masked', 'cipher text', 'Key serial number']);
    await tab('Keys');
    await page.getByLabel("The gateway's base derivation key").fill(OTHER_BDK);
    await see(page.getByRole('tabpanel')).toContainText('does not fit');
    await see(screen).toContainText('Approved');
    await button('Swipe').click();
    await see(screen).toContainText('Declined');
    await see(party('The gateway')).toContainText('could not decrypt');
  });

  it('works from a static host', async () => {
    const server = createServer((_, response) => response.setHeader('content-type', 'text/html').end(plain.text));
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => void server.close());
    const { screen } = await open(`http://127.0.0.1:${server.address().port}/a/b.html#lesson=payment`, {
      offline: false,
    });
    await see(screen).toContainText('Approved');
  });

  it('plays every lesson, and every shipped scenario, as Node does', async () => {
    const { page } = await open(own.url);
    const { lessons } = own;
    // In the page, since hundreds of round trips would take most of the time.
    const troubles = await page.evaluate(async (entries) => {
      const heading = (start) =>
        new Promise((resolve) => {
          const look = () => {
            const text = document.querySelector('.guide h2')?.textContent;
            if (text?.startsWith(start)) resolve(text);
            else setTimeout(look, 5);
          };
          look();
        });
      const found = [];
      for (const [name, { name: title }] of entries) {
        location.assign(`#lesson=${name}`);
        for (let number = 1, more = true; more; number++) {
          more = !(await heading(`${title} · ${number} of`)).endsWith(` of ${number}`);
          if (document.querySelector('.guide .warning')) found.push(`${name}, page ${number}`);
          if (more) document.querySelector('.guide .primary').click();
        }
      }
      return found;
    }, lessons);
    expect(troubles).toEqual([]);
    expect(lessons.length).toBeGreaterThan(50);
  });

  it('edits a JIS II card with a formula, on a fresh reader with firmware 5.28', async () => {
    const { page, button, tab, party } = await open(plain.url);
    const shows = (text) =>
      expect.poll(() => page.evaluate(hexOnWire), { timeout: 20_000 }).toBe(hex(Buffer.from(text)));
    await tab('Cable and power');
    await page.getByLabel('Firmware').selectOption('5.28');
    await button('Start reader').click();
    await button('Japanese (JIS II)').click();
    await page.getByText('Edit or scratch this card').click();
    await page.getByText('Raw tracks').click();
    await page.getByLabel('JIS II stripe').fill('ab=1234');
    await button('Swipe').click();
    await shows('ab=1234\r');
    await see(page.locator('.arrived')).toHaveText('ab=1234↵');
    await tab('Settings');
    await page.locator('#setting-formula').fill('custom "Member" track2.after("=" take 3) enter');
    await page.keyboard.press('Tab');
    await see(page.locator('#setting-formula')).toHaveValue('custom: "Member" track2.after("=", skip 0, take 3) Enter');
    await button('Swipe').click();
    await shows('Member123\r');
    await see(party('The POS')).toContainText(/Member123↵.*setting formula made it so/);
    await see(page.locator('.wire .label')).toHaveText(['text']);
  });

  it('has drills that fail until they are fixed by hand', async () => {
    const { page, button, tab, set, guide, screen } = await open(`${plain.url}#drill=caps-lock`);
    const press = async (place, name, logged) => {
      if (place) await tab(place);
      await button(name).click();
      await see(page.locator('.log')).toContainText(logged);
    };
    const cures = {
      'caps-lock': ['Card error', () => press(undefined, 'Caps Lock', 'Caps Lock is off')],
      'wrong-layout': ['Card error', () => set('layout', 'US')],
      'one-direction': [/Card error|Nothing came/, () => set('decoding', 'Both directions')],
      'missing-track': ['Nothing came', () => set('trackSelection', 'Any track')],
      'damaged-data': ['damaged', () => press('Cable and power', 'Replace the cable', 'was plugged in')],
      'lost-first-key': ['Card error', () => set('preamble', 'X')],
      'lost-shift': ['Card error', () => set('layout', 'Universal (Alt codes)')],
      'wrong-key': ['Declined', () => press('Commands', 'Inject keys', 'load the initial key')],
      'out-of-keys': ['Nothing came', () => press('Commands', 'Inject keys', 'load the initial key')],
    };
    for (const [name, { name: title }] of plain.drills) {
      const [symptom, cure] = cures[name];
      await see(guide).toContainText(title);
      await see(screen).toContainText(symptom);
      await button('Check with a swipe').click();
      await see(guide).toContainText('Not fixed yet');
      await cure();
      await button('Check with a swipe').click();
      await see(guide).toContainText('Fixed.');
      await see(screen).toContainText('Approved');
      await guide.locator('.primary').click();
    }
    await see(page.locator('.report h2')).toContainText('9 of 9 drills done');
    await see(page.getByText('Done alone')).toHaveCount(9);
    expect(plain.drills.length).toBeGreaterThanOrEqual(6);
  });

  it('gives hints, then the answer, and then starts the drill again', async () => {
    const { page, button, guide, go } = await open(`${plain.url}#drill=Wrong_Layout`);
    for (const hint of ['digits are right', 'must agree']) {
      await button('Hint').click();
      await see(guide).toContainText(hint);
    }
    await see(guide).toContainText('digits are right');
    await page.getByText('What is wrong with this swipe?').click();
    await see(page.locator('.diagnosis')).toContainText('keyboard layout');
    await see(page.locator('.wire .bytes')).toContainText('TEST&VISA');
    await button('Show the answer').click();
    await see(page.locator('.log')).toContainText('set layout');
    await button('Start again').click();
    await see(guide).not.toContainText('The answer');
    await button('Check with a swipe').click();
    await see(guide).toContainText('Not fixed yet');
    await go('lesson=nothing');
    await see(guide).toContainText('This page has no lesson called "nothing"');
  });

  it('decodes what people paste, and says what is wrong with it', async () => {
    const { page, button } = await open(`${plain.url}#view=decode`);
    const paste = (text) => page.getByLabel('Paste what the reader sent').fill(text);
    const finding = page.locator('.finding');
    const { pasted } = JSON.parse(readFileSync(new URL('../decoder/pasted-swipes.json', import.meta.url), 'utf8'));
    for (const { name, input, flags = [], clear = [], says } of pasted) {
      const flag = (wanted) => (flags.includes(wanted) ? flags[flags.indexOf(wanted) + 1] : '');
      await paste('');
      await see(finding).toHaveCount(0);
      await page.getByLabel('Base derivation key (BDK), in hex', { exact: true }).fill(flag('--bdk'));
      await page.getByLabel('KSN, only if').fill(flag('--ksn'));
      await paste(input);
      await finding.first().waitFor();
      const text = await page.locator('.decoder').textContent();
      for (const track of clear.filter(Boolean)) expect(text, name).toContain(track);
      if (says) expect((await finding.allTextContents()).join(), name).toMatch(new RegExp(says, 'i'));
    }
    await page.getByLabel('KSN, only if').fill('');
    await paste('%E?;4111111111111111=491210100000000?');
    await see(finding).toContainText(/Unreadable tracks\s*1/);
    await see(finding).not.toContainText('Nothing wrong was found');
    await page.getByLabel('Base derivation key (BDK), in hex', { exact: true }).fill(OTHER_BDK);
    await paste(MANUAL.swipes[0].frame);
    await see(finding).toContainText('does not fit');
    const ipek = hex(initialKey(bytes(BDK), bytes(MANUAL.swipes[0].ksn)));
    await page.getByLabel('Initial key (IPEK)').fill(ipek);
    await see(finding).toContainText(MANUAL.track2);
    await page.getByLabel('Initial key (IPEK)').fill('');
    await page.getByLabel('Base derivation key (BDK), in hex', { exact: true }).fill('mistyped');
    await button('Caps Lock was on').click();
    await see(finding).toContainText(/Caps Lock.*%B4111111111111111\^TEST\/VISA/);
    await paste('0'.repeat(50_001));
    await see(page.locator('.decoder')).toContainText('over the limit of 50,000 characters');
  });

  it("keeps a trainer's text as text", async () => {
    const { page, guide, go } = await open(`${own.url}#lesson=markup`);
    await see(guide.locator('p')).toHaveText(MARKUP);
    await go('view=lessons');
    await see(page.locator('[href="#lesson=markup"] strong')).toHaveText(MARKUP);
    await see(page.locator('img')).toHaveCount(0);
  });

  it('beeps once for each good track, as the setting says, and only with the sound on', async () => {
    const { page, button, set } = await open(plain.url);
    await page.evaluate(() => {
      const { start } = OscillatorNode.prototype;
      const { connect } = AudioNode.prototype;
      globalThis.tones = [];
      AudioNode.prototype.connect = function (next) {
        this.next = next;
        return connect.call(this, next);
      };
      OscillatorNode.prototype.start = function (when) {
        const heard = this.next.next === this.context.destination;
        if (heard) tones.push(`${this.frequency.value} Hz at ${this.next.gain.value.toFixed(2)}`);
        start.call(this, when);
      };
    });
    let swipes = 0;
    const swipe = async (name = 'Swipe') => {
      await button(name).click();
      await see(page.locator('.log .swipe')).toHaveCount(++swipes);
    };
    const heard = (tones) => see.poll(() => page.evaluate('tones')).toEqual(tones);
    await swipe();
    await see(page.locator('.screen')).toContainText('Approved');
    await page.getByLabel('Sound').check();
    await swipe('Too fast');
    await swipe();
    await heard(['2400 Hz at 0.12', '2400 Hz at 0.12']);
    await set('beep', 'off');
    await swipe();
    await set('beep', 'quiet-low');
    await see(page.locator('.log')).toContainText('quiet-low');
    await button('Track 2 only').click();
    await swipe();
    await heard(['2400 Hz at 0.12', '2400 Hz at 0.12', '1200 Hz at 0.03']);
  });

  it('works by keyboard alone', async () => {
    const { page, guide, party, button } = await open(plain.url);
    const { keyboard } = page;
    const tabTo = async (selector, key = 'Tab') => {
      await page.locator(selector).first().waitFor();
      for (let presses = 0; presses < 80; presses++) {
        if (await page.evaluate((wanted) => document.activeElement.matches(wanted), selector)) return;
        await keyboard.press(key);
      }
      throw new Error(`${key} never reached ${selector}`);
    };
    const enter = (...where) => tabTo(...where).then(() => keyboard.press('Enter'));
    await tabTo('.deck button');
    await keyboard.press('ArrowRight');
    await enter('.swipes .primary', 'Shift+Tab');
    await see(party('The POS')).toContainText('5555********4444');
    await tabTo('.field');
    await keyboard.press('ArrowRight');
    await see(page.locator('.meaning')).toContainText('low byte first');
    await enter('.guide a', 'Shift+Tab');
    await see(button('Next')).toBeFocused();
    await keyboard.press('Enter');
    await see(guide).toContainText('2 of 5');
    await enter('nav [href$="view=lessons"]', 'Shift+Tab');
    await enter('[href="#drill=some-cards-do-nothing"]');
    await see(button('Check with a swipe')).toBeFocused();
    await tabTo('[role=tab]');
    await keyboard.press('ArrowRight');
    await tabTo('#setting-trackSelection');
    await keyboard.press('Home');
    await see(page.locator('.log')).toContainText('= any');
    await enter('.guide .primary', 'Shift+Tab');
    await see(guide).toContainText('Fixed.');
    await enter('nav [href$="view=decode"]', 'Shift+Tab');
    await tabTo('textarea');
    await keyboard.insertText(MANUAL.swipes[0].frame);
    await see(page.locator('.finding')).toContainText(MANUAL.track2);
  });

  it.each([
    ['light', 360, 740],
    ['dark', 1024, 768],
    ['light', 1920, 1080],
  ])('has no axe finding and cuts nothing off, in %s at %d by %d', async (colorScheme, width, height) => {
    const options = { colorScheme, viewport: { width, height }, reducedMotion: 'reduce' };
    const { page, button, tab, go } = await open(plain.url, options);
    await page.evaluate(AXE);
    const inspect = async (name, ready, part = 'html') => {
      await page.locator(ready).first().waitFor();
      const { violations } = await page.evaluate((within) => axe.run(within, { resultTypes: ['violations'] }), part);
      expect(violations.map(({ id, nodes }) => `${name}: ${id} ${nodes[0].html}`)).toEqual([]);
      const cut = await page.evaluate(() =>
        [...document.querySelectorAll('html, .box, button, a')]
          .filter((each) => each.scrollWidth > each.clientWidth + 1)
          .map((each) => each.textContent.slice(0, 40)),
      );
      expect(cut, name).toEqual([]);
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: `${process.env.SCREENSHOTS}/${width}-${name}.png`, fullPage: true });
    };
    if (width < 700) await page.getByText('Choose a card').click();
    await page.getByText('Edit or scratch').click();
    await button('Swipe').click();
    await inspect('sale', '.screen.approved');
    const tabs = { Settings: '.settings div', 'Cable and power': 'select', Commands: '.chips', Keys: '.chain' };
    for (const [name, ready] of Object.entries(tabs)) {
      await tab(name);
      await inspect(name, `[role=tabpanel] ${ready}`, '[role=tabpanel]');
    }
    await tab('State');
    await go('drill=wrong-layout');
    await page.getByRole('button', { name: 'What happens to a swipe' }).click();
    await button('Check with a swipe').click();
    await inspect('drill', '.guide .warning');
    await go('view=lessons');
    await inspect('lessons', '.shelf');
    await go('view=summary');
    await inspect('summary', '.report');
    await go('view=decode');
    await button('The end is cut off').click();
    await inspect('decoder', '.finding');
  });
});
