import { describe, expect, it } from 'vitest';
import { FAULT_TYPES } from '../../emulator/faults/fault-types.ts';
import { MANUAL } from '../support.ts';
import { open, saved, see, trainer } from './trainer-page.ts';

const { url, lessons } = trainer('course.html');
const stored = (page) =>
  page.evaluate(() => JSON.stringify([{ ...localStorage }, { ...sessionStorage }, location.href]));
const focused = (page) => page.evaluate(() => document.activeElement.tagName);

describe('the course', () => {
  it('keeps its place through Back, a reload, a double click and a swipe', async () => {
    const { page, button, guide, party } = await open(`${url}#lesson=payment`);
    await button('Next').dblclick({ delay: 100 });
    await see(guide).toContainText('2 of 5');
    await button('Mastercard').click();
    await button('Swipe').click();
    await see(party('The POS')).toContainText('5555********4444');
    await page.reload();
    await see(guide).toContainText('2 of 5');
    await see(party('The POS')).toContainText('5555********4444');
    await button('Next').click();
    await see(party('The POS')).toContainText(/4111\*{8}1111.*62994901190000000002/);
    await see(guide.locator('.warning')).toHaveCount(0);
    await page.goBack();
    await see(guide).toContainText('2 of 5');
    await button('Previous').click();
    await see(party('The POS')).toContainText('Nothing is encrypted');
    await button('Next').click();
    await see(guide).toContainText('2 of 5');
    await button('Leave').press('Enter');
    await see(guide).toContainText('Welcome back');
    expect(await focused(page)).not.toBe('BODY');
    await guide.getByRole('link').click();
    await see(guide).toContainText('2 of 5');
  });

  it('marks what was done and with what help, prints that, and clears it', async () => {
    const { page, button, guide, go } = await open(`${url}#lesson=keyboard-layout&step=3`);
    await see(guide).toContainText('3 of 3');
    await go('view=summary');
    await see(page.locator('.report')).toContainText('0 of 8 lessons');
    for (const step of [1, 2, 3]) {
      await go(`lesson=keyboard-layout&step=${step}`);
      await see(guide).toContainText(`${step} of 3`);
    }
    await go('drill=caps-lock');
    await see(page).toHaveURL(/#drill=it-worked-before-lunch$/);
    await button('Hint').click();
    await button('Hint').dblclick({ delay: 100 });
    await button('Caps Lock').click();
    await page.reload();
    await see(guide).toContainText(/Hint 1.*Hint 2/);
    await see(guide).not.toContainText('The answer');
    await button('Check with a swipe').dblclick({ delay: 100 });
    await see(guide).toContainText('Fixed.');
    await button('Next drill').click();
    for (const name of ['Hint', 'Hint', 'Show the answer']) await button(name).click();
    await see(guide).toContainText('The answer, now done');
    await button('Check with a swipe').click();
    await see(guide).toContainText('Fixed.');
    await page.getByRole('link', { name: 'Summary' }).click();
    await page.reload();
    const report = page.locator('.report');
    await see(report).toContainText(
      /1 of 8 lessons and 2 of 9 drills.*lunchDone with help: hints.*shopDone with help: the answer/,
    );
    await page.emulateMedia({ media: 'print' });
    await see(page.locator('table')).toBeVisible();
    await see(button('Print')).toBeHidden();
    await page.emulateMedia({ media: 'screen' });
    await page.getByLabel("Trainee's name").fill('A. Trainee');
    page.once('dialog', (dialog) => dialog.dismiss());
    await button('Clear progress').click();
    await see(report).toContainText('2 of 9 drills');
    page.once('dialog', (dialog) => dialog.accept());
    await button('Clear progress').click();
    await see(report).toContainText('0 of 8 lessons and 0 of 9 drills');
    expect(await page.evaluate(() => localStorage.length)).toBe(0);
    await see(page.getByLabel("Trainee's name")).toHaveValue('');
    await go('drill=wrong-layout');
    await see(guide).toContainText('Look at the POS');
    await button('Check with a swipe').click();
    await see(guide).toContainText('Not fixed yet');
  });

  it('never has "Fixed" beside a failed sale or a cause that remains', async () => {
    const { page, button, guide, screen, set, go } = await open(url);
    for (const [drill, name, value, verdict, shown] of [
      ['one-direction', 'decoding', 'Raw bits', 'the swipe that failed', 'Card error'],
      ['wrong-layout', 'usbMode', 'USB HID', 'not by the fix', 'Approved'],
      ['one-direction', 'decoding', 'Backwards only', 'the swipe that failed', 'Card error'],
      ['missing-track', 'trackSelection', 'Needs track 2', 'the swipe that failed', 'Nothing came'],
      ['lost-first-key', 'track2Prefix', 'X', 'the swipe that failed', 'Card error'],
      ['one-direction', 'decoding', 'Both directions', 'Fixed.', 'Approved'],
    ]) {
      await go(`drill=${drill}`);
      await see(guide).toContainText('Look at the POS');
      await see(page.locator('.log')).not.toContainText('Page →');
      await set(name, value);
      await button('Check with a swipe').click();
      await see(guide).toContainText(verdict);
      await see(screen).toContainText(shown);
    }
    await button('Too fast').click();
    await see(screen).toContainText('Card error');
    await see(guide).not.toContainText('Fixed');
  });

  it('has each step on one screen with what it is about, and targets for a finger, at 390 px', async () => {
    const { page, guide, go } = await open(url, { viewport: { width: 390, height: 750 }, hasTouch: true });
    const PARTS = { pos: '.screen', reader: '.outcome', wire: '.wire .field >> nth=-1', state: '.facts' };
    for (const [name, { name: title, steps }] of lessons) {
      for (const [index, { value }] of steps.filter(({ kind }) => kind === 'show').entries()) {
        await go(`lesson=${name}&step=${index + 1}`);
        await see(guide).toContainText(`${title} · ${index + 1} of`);
        const isClear = async () => {
          const [words, part] = await Promise.all(
            [guide, page.locator(PARTS[value] ?? `[data-part=${value}]`)].map((each) => each.boundingBox()),
          );
          return words.y >= 0 && part?.y >= words.y + words.height && part.y + part.height <= 750;
        };
        await see.poll(isClear, `${name}, step ${index + 1}`).toBe(true);
      }
    }
    const small = await page.evaluate(() =>
      [...document.querySelectorAll('button, a, select, summary')]
        .filter((each) => each.checkVisibility() && !each.closest('footer'))
        .filter((each) => Math.min(each.offsetWidth, each.offsetHeight) < 44)
        .map((each) => each.textContent),
    );
    expect(small).toEqual([]);
  });

  it("leaves two thirds of a phone's screen free of a drill's guide, and shows its newest words", async () => {
    const { button, guide } = await open(`${url}#drill=wrong-layout`, { viewport: { width: 390, height: 750 } });
    for (const [name, words] of [
      ['Hint', 'Hint 1'],
      ['Hint', 'Hint 2'],
      ['Check with a swipe', 'Not fixed yet'],
      ['Show the answer', 'The answer, now done'],
      ['Check with a swipe', 'Fixed.'],
    ]) {
      await button(name).click();
      await see(guide.locator('p', { hasText: words })).toBeInViewport({ ratio: 0.95 });
      expect((await guide.boundingBox()).height, words).toBeLessThan(250);
    }
  });
});

describe('the page', () => {
  it('scrolls to the whole chain of keys, and calls a used KSN the last', async () => {
    const steps = [{ say: 'Here is its key.' }, { show: 'keys' }, { swipe: 'amex' }];
    const own = trainer('keys.html', saved('keys.json', { version: 3, reader: { level: 3 }, steps }));
    const { page, tab, go } = await open(`${own.url}#lesson=keys`);
    await see(page.getByText('Clear tracks')).toBeInViewport({ ratio: 1 });
    await go('drill=out-of-keys');
    await tab('State');
    await see(page.locator('.facts')).toContainText(/Keys left0Last KSN/);
  });

  it('waits for a late swipe, and has the same reader and sales after a reload', async () => {
    const { page, button, tab, screen, party } = await open(url);
    await tab('Cable and power');
    await page.locator('select[name=type]').selectOption('lost-shift');
    await see(page.getByRole('tabpanel')).toContainText('not a keyboard');
    await page.locator('select[name=type]').selectOption('delay');
    await page.getByLabel('Milliseconds').fill('1500');
    await button('Add fault').click();
    await button('Swipe').click();
    await see(screen).toContainText('Approved');
    await button('Turn off and on').click();
    await page.reload();
    await see(party('The POS')).toContainText(/Approved.*62994901190000000001/);
    await tab('Cable and power');
    await page.locator('select[name=type]').selectOption('delay');
    await page.getByLabel('Milliseconds').fill('600000');
    await button('Add fault').click();
    await button('Swipe').click();
    await button('Unplug').click();
    await button('Plug in').waitFor();
    await page.reload();
    await see(screen).toContainText('Nothing came');
    await see(page.getByText('0 of them have reached the POS')).toBeVisible();
  });

  it('adds every fault from its form as it is filled in, and has a power cycle end a hang', async () => {
    const { page, button, tab, screen } = await open(url);
    await tab('Cable and power');
    const list = page.getByText('Faults now set');
    for (const type of FAULT_TYPES) {
      await page.locator('select[name=type]').selectOption(type);
      await button('Add fault').click();
      await see(list, type).toContainText('1 more time');
      if (type === 'hang')
        await button('Swipe')
          .click()
          .then(() => see(screen).toContainText('Nothing came'));
      await button('Clear faults').click();
      if (type === 'hang') {
        await see(list).toContainText('until it is turned off and on');
        await button('Turn off and on').click();
      }
      await see(list).toContainText('none');
    }
    await button('Swipe').click();
    await see(screen).toContainText('Approved');
  });

  it('edits a card by its fields, keeps it in the deck, and stores neither it nor a pasted swipe', async () => {
    const { page, button, party, go } = await open(url);
    await page.getByText('Edit or scratch').click();
    await page.getByLabel('Card number').fill('5555 5555');
    await see(page.locator('.editor')).toContainText('The card number needs 12 to 19 digits.');
    await see(page.getByText('This card cannot be swiped')).toBeInViewport({ ratio: 1 });
    await page.getByLabel('Card number').fill('5105 1051 0510 5100');
    await page.getByLabel('Name on the card').fill('Müller/Jo');
    await page.getByLabel('Expiry (MM/YY)').fill('13/30');
    await button('Visa').click();
    await button('Edited card').click();
    await button('Swipe').click();
    await see(party('The card')).toContainText('%B5105105105105100^MULLER/JO^301310100000000?');
    await see(party('The POS')).toContainText('Declined');
    await go('view=decode');
    await page.getByLabel('Paste what the reader sent').fill(MANUAL.track2);
    await page.locator('.finding').waitFor();
    expect(await stored(page)).not.toMatch(/5105|MULLER|4266/);
  });

  it('keeps Swipe in view beside Authenticate, and the focus when a row leaves', async () => {
    const { page, button, tab, set, party } = await open(url);
    await tab('Commands');
    await button('Authenticate').click();
    for (const name of ['Authenticate', 'Swipe']) await see(button(name)).toBeInViewport({ ratio: 1 });
    await button('Swipe').click();
    await see(party('The gateway')).toContainText(/Session ID\s*A{16}/);
    await set('prePan', '6');
    await see(page.locator('#setting-prePan')).toBeFocused();
    await see(page.locator('[for=setting-formula]')).toContainText('Firmware 3.19 edits no data');
    await page.getByLabel('Only those that were changed').check();
    await set('prePan', '4');
    await see(page.locator('#setting-prePan')).toHaveCount(0);
    expect(await focused(page)).not.toBe('BODY');
  });
});
