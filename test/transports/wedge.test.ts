import { Window } from 'happy-dom';
import { JSDOM } from 'jsdom';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createReader, typeSwipe } from '../../emulator/index.ts';
import { eventsOf, newReader, VISA, VISA_TEXT } from '../support.ts';

const keyboard = (options = {}) => newReader({ interface: 'usb-keyboard', ...options });
const ONE = { track2: '1' };
const PAGES = {
  jsdom: () => new JSDOM().window,
  'happy-dom': () => new Window(),
};

function open(html, make = PAGES.jsdom) {
  const { document } = make();
  document.body.innerHTML = html;
  const log = (types, describe) => {
    const seen = [];
    for (const type of types.split(' ')) document.addEventListener(type, (event) => seen.push(describe(event)), true);
    return seen;
  };
  document.addEventListener('submit', (event) => event.preventDefault());
  return { document, log, field: document.querySelector('input, textarea') };
}

describe.each(Object.entries(PAGES))('typeSwipe in %s', (_, make) => {
  it("fires a browser's events, with the old numbers too", async () => {
    const { field, log } = open('<input>', make);
    const seen = log('keydown keypress input keyup', ({ type, key, data, code, keyCode, which, shiftKey }) =>
      type === 'input' ? `input ${data}` : `${type} ${key} ${code} ${keyCode} ${which} ${shiftKey}`,
    );
    await typeSwipe(field, keyboard(), { track1: 'A' });
    expect(seen.slice(0, 6)).toEqual([
      'keydown Shift ShiftLeft 16 16 true',
      'keydown % Digit5 53 53 true',
      'keypress % Digit5 37 37 true',
      'input %',
      'keyup % Digit5 53 53 true',
      'keyup Shift ShiftLeft 16 16 false',
    ]);
  });

  it('submits a form at the Enter after each track', async () => {
    const { field, log } = open('<form><input></form>', make);
    const submitted = log('submit', () => field.value);
    await typeSwipe(field, keyboard());
    expect(submitted).toEqual([VISA[0], VISA[0] + VISA[1]]);
  });

  it('sends keys to the body where no field has the focus', async () => {
    const { document, field, log } = open('<input>', make);
    const targets = log('keydown input', ({ target }) => target.localName);
    await typeSwipe(document, keyboard(), ONE);
    expect([new Set(targets), field.value]).toEqual([new Set(['body']), '']);
  });

  it('follows Tab to the next field, and stops at maxlength', async () => {
    const { document, field } = open('<input><input disabled><input hidden><input maxlength=5>', make);
    await typeSwipe(field, keyboard({ set: { trackSeparator: '\t' } }));
    expect([...document.querySelectorAll('input')].map(({ value }) => value)).toEqual([VISA[0], '', '', ';4111']);
  });

  it.each(['keydown', 'keypress', 'beforeinput'])('types nothing where %s is prevented', async (type) => {
    const { field, log } = open('<input>', make);
    const prevented = log(type, (event) => event.preventDefault());
    await typeSwipe(field, keyboard(), ONE);
    expect([field.value, prevented.length > 2]).toEqual(['', true]);
  });

  it("shows a host's wrong layout", async () => {
    const { field } = open('<input>', make);
    await typeSwipe(field, keyboard(), { track1: 'B^Z' }, { hostLayout: 'de' });
    expect(field.value).toBe('%B&Y_');
  });

  it('gives a Russian host Cyrillic letters with the numbers of their keys, and a Belgian one a dead key', async () => {
    const { field, log } = open('<input>', make);
    const seen = log('keydown', ({ key, keyCode }) => `${key} ${keyCode}`);
    await typeSwipe(field, keyboard(), { track1: 'B^Z' }, { hostLayout: 'ru' });
    expect([field.value, seen]).toEqual(['%И:Я,', expect.arrayContaining(['И 66', 'Я 90'])]);
    field.value = '';
    await typeSwipe(field, keyboard(), { track1: 'M[E' }, { hostLayout: 'be' });
    expect([field.value, seen]).toEqual(['5?Ê+', expect.arrayContaining(['Dead 219'])]);
  });

  it.each([
    ['dead keys', { set: { layout: 'de' } }, 'de'],
    ['Alt codes', { firmware: '5.28', set: { layout: 'universal' } }, 'fr'],
    ['PS/2', { interface: 'ps2' }, 'us'],
  ])('types the tracks through %s', async (_, options, hostLayout) => {
    const { field } = open('<textarea></textarea>', make);
    await typeSwipe(field, keyboard(options), 'visa', { hostLayout });
    expect(field.value).toBe(VISA_TEXT.replaceAll('\r', '\n'));
  });

  it('finds the focus inside a shadow root', async () => {
    const { document } = open('<p></p>', make);
    const root = document.querySelector('p').attachShadow({ mode: 'open' });
    root.innerHTML = '<input>';
    root.firstChild.focus();
    await typeSwipe(document, keyboard(), ONE);
    expect(root.firstChild.value).toBe(';1?');
  });
});

describe("typeSwipe and the reader's time", () => {
  const paced = (clock, characterDelay = '2ms') => {
    const reader = createReader({ interface: 'usb-keyboard', pacing: 'real', clock, set: { characterDelay } });
    onTestFinished(() => reader.close());
    return reader;
  };
  const fakeTimers = (options) => {
    vi.useFakeTimers(options);
    onTestFinished(() => vi.useRealTimers());
  };

  describe.each(['real', 'manual'])('on the %s clock', (clock) => {
    it('presses no key before its time', async () => {
      const { field, log } = open('<input>');
      const start = performance.now();
      const times = log('keydown keyup', () => performance.now() - start);
      const { keys } = await typeSwipe(field, paced(clock, '50ms'), ONE);
      expect(keys.at(-1).ms).toBe(158);
      expect(keys.filter(({ ms }, index) => !(times[index] > ms - 2))).toEqual([]);
    });

    it('presses each key at exactly its time in fake time', async () => {
      fakeTimers({ now: 0 });
      const { field, log } = open('<input>');
      const times = log('keydown keyup', () => Date.now());
      const { keys } = await typeSwipe(field, paced(clock, '50ms'), 'visa', { advanceTimers: vi.advanceTimersByTime });
      expect(times).toEqual(keys.map(({ ms }) => ms));
    });

    it.each([
      ['real timers', undefined],
      ['fake timers', {}],
      ['a fake setTimeout alone', { toFake: ['setTimeout', 'clearTimeout'] }],
    ])('types swipes one after another under %s', async (_, fake) => {
      if (fake) fakeTimers(fake);
      const { field } = open('<input>');
      const reader = paced(clock);
      const type = (track2) => typeSwipe(field, reader, { track2 });
      reader.swipe({ track2: '0' });
      const results = [await type('1'), await type('2'), ...(await Promise.all([type('3'), type('4')]))];
      expect(field.value).toBe(';1?;2?;3?;4?');
      expect(results).toMatchObject(Array(4).fill({ sent: true, hosts: 1 }));
      expect([await reader.written(), reader.swipe().sent]).toEqual([true, true]);
    });
  });

  it('shows a stall to the page, and cuts a long one short on the manual clock', async () => {
    fakeTimers({ now: 0 });
    const { field, log } = open('<input>');
    const times = log('input', () => Date.now());
    const reader = keyboard();
    reader.addFault({ type: 'stall', at: 1, ms: 300 });
    reader.addFault({ type: 'stall', at: 2, ms: 60_000 });
    await typeSwipe(field, reader, ONE, { advanceTimers: vi.advanceTimersByTime });
    expect(times).toEqual([0, 300, 2300]);
  });

  it('stops at an unplug, and lets go of the keys', async () => {
    fakeTimers();
    const { field, log } = open('<input>');
    const reader = paced('manual');
    field.addEventListener('input', () => reader.unplug());
    const seen = log('keydown keyup', ({ type, key }) => `${type} ${key}`);
    await typeSwipe(field, reader, 'visa', { advanceTimers: vi.advanceTimersByTime });
    expect(seen).toEqual(['keydown Shift', 'keydown %', 'keyup %', 'keyup Shift']);
    expect(await typeSwipe(field, reader)).toMatchObject({ sent: false, reason: 'unplugged' });
  });

  it('types what left before a power cut', async () => {
    const { field } = open('<input>');
    const reader = paced('real');
    reader.addFault({ type: 'unplug', at: 3 });
    await typeSwipe(field, reader);
    expect([field.value, reader.status().plugged]).toEqual(['%B4', false]);
  });
});

describe('typeSwipe with a mistake', () => {
  const { document, field } = open('<input>');
  const notChromium = {
    keyboard: { down() {} },
    context: () => ({ newCDPSession: () => Promise.reject(new Error('Firefox')) }),
  };

  it.each([
    [null, {}, /cannot type into its first argument/],
    ['#card', {}, /cannot type into its first argument/],
    [{ click() {} }, {}, /cannot type into its first argument/],
    [document.createElement('input'), {}, /not a document or an element of a page/],
    [document.createTextNode(''), {}, /not a document or an element of a page/],
    [field, { hostLayout: 'dvorak' }, /hostLayout/],
    [field, { advanceTimers: true }, /advanceTimers must be a function/],
    [field, { sped: 3 }, /sped/],
    [notChromium, { hostLayout: 'de' }, /need Chromium/],
    [{ actions: () => ({ perform() {} }) }, { hostLayout: 'de' }, /need Chromium/],
    [{ performActions() {} }, { hostLayout: 'de' }, /need Chromium/],
    [{ async actions() {} }, {}, /cannot type into its first argument/],
    [{ keyboard: 'on' }, {}, /cannot type into its first argument/],
    [{ performActions() {}, elementId: 'a' }, {}, /focus it and give the page/],
  ])('says so, and swipes no card (%#)', async (target, options, message) => {
    const reader = keyboard();
    const events = eventsOf(reader);
    await expect(typeSwipe(target, reader, 'visa', options)).rejects.toThrow(message);
    expect(events).toEqual([]);
    expect((await typeSwipe(field, reader, ONE)).sent).toBe(true);
  });

  it('refuses a reader that is no keyboard, or is closed', async () => {
    await expect(typeSwipe(field, newReader())).rejects.toThrow('types nothing');
    const reader = keyboard();
    reader.close();
    await expect(typeSwipe(field, reader)).rejects.toThrow('closed');
  });
});
