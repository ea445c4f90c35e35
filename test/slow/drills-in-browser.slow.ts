import { expect, it } from 'vitest';
import { open, see, trainer } from '../system/trainer-page.ts';
import { CURES } from '../training/cures.ts';

const { url, drills } = trainer('drills.html');

/** Runs in the page, since thousands of round trips would take most of the time. Gives what "Fixed" stood beside. */
async function tryEveryValue() {
  const text = (selector) => document.querySelector(selector)?.textContent ?? '';
  const press = (name) => [...document.querySelectorAll('button')].find((each) => each.textContent === name).click();
  const until = async (condition) => {
    while (!condition()) await new Promise((resolve) => setTimeout(resolve, 2));
  };
  const lists = () => [...document.querySelectorAll('.settings select, .party select')];
  const nameOf = ({ id }) => id.replace('setting-', '') || 'POS';
  const values = () =>
    lists()
      .map(({ value }) => value)
      .join();
  const broken = values();
  const changes = lists().flatMap((list) => [...list.options].map(({ value }) => [nameOf(list), value]));
  const fixed = {};
  for (const [name, value] of changes) {
    const list = lists().find((each) => nameOf(each) === name);
    list.value = value;
    list.dispatchEvent(new Event('change'));
    await until(() => name === 'POS' || text('.log').includes(`set ${name} `));
    press('Check with a swipe');
    await until(() => /Fixed\.|Not fixed yet/.test(text('.guide')));
    if (text('.guide').includes('Fixed.')) fixed[`${name}=${value}`] = text('.screen strong');
    press('Start again');
    await until(() => text('.guide').includes('Look at the POS') && !text('.log').includes(`set ${name} `));
    await until(() => values() === broken);
  }
  return { tried: changes.length, fixed };
}

it.each(drills.map(([name]) => name))('%s says "Fixed" only for a cure, beside an approved sale', async (name) => {
  const { page, tab } = await open(`${url}#drill=${name}`);
  await see(page.locator('.log .swipe, .log .quiet').first()).toBeVisible();
  await tab('Settings');
  await page.locator('.settings select').first().waitFor();
  const { tried, fixed } = await page.evaluate(tryEveryValue);
  expect(tried).toBeGreaterThan(100);
  expect(fixed).toEqual(Object.fromEntries(CURES[name].map((cure) => [cure, 'Approved'])));
});
