import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { newReader, refusal } from '../support.ts';

describe("a reader's listeners", () => {
  it('hear one type or all, once or until they are stopped', () => {
    const reader = newReader();
    const heard = [];
    const hear = (name) => (event) => heard.push(`${name} ${event.type}`);
    const [typed, all] = [hear('typed'), hear('all')];
    reader.on('swipe', typed);
    reader.on(all);
    reader.on('junk', all).once('swipe', hear('once'));
    const stop = reader.on('power', hear('power'));
    reader.swipe();
    reader.off(all);
    reader.off('power', typed);
    reader.powerCycle();
    reader.swipe();
    reader.off('swipe', typed);
    stop();
    reader.swipe();
    reader.powerCycle();
    expect(heard).toEqual(['typed swipe', 'all swipe', 'once swipe', 'power power', 'typed swipe']);
  });

  it('can be awaited with node:events', async () => {
    const reader = newReader();
    const [[event], { bytes }] = await Promise.all([once(reader, 'swipe'), reader.swipe()]);
    expect(event.bytes).toEqual(bytes);
  });
});

it.each([
  ['on', ['swiped', () => {}], 'Did you mean "swipe"?'],
  ['once', [5, () => {}], 'There is no event "5"'],
  ['on', ['swipe'], 'not a function'],
  ['on', [() => {}, 'swipe'], 'not a function'],
  ['on', [], 'not a function'],
  ['off', ['swipe', {}], 'not a function'],
  ['connect', [{ receive() {}, hangUp: true }], 'hangUp is not a function'],
  ['advanceClock', ['5'], 'by "5" ms'],
  ['setLocks', [true], 'Give capsLock or numLock'],
  ['setLocks', [{ capsLock: 'off' }], 'true or false'],
])('refuses %s with %j at once, and goes on working', (method, given, words) => {
  const reader = newReader();
  const said = refusal(() => reader[method](...given));
  expect([said.slice(0, 10), said, reader.swipe().sent]).toEqual(['BAD_OPTION', expect.stringContaining(words), true]);
});
