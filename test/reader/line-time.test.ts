import { expect, it } from 'vitest';
import { LineTime } from '../../emulator/reader/line-time.ts';
import { attach, newReader, VISA_TEXT } from '../support.ts';

const PAGE_START = 5000;

function stalledSwipe(ms) {
  const reader = newReader();
  const host = attach(reader);
  reader.advanceClock(300);
  reader.addFault({ type: 'stall', at: 5, ms });
  reader.swipe();
  host.take();
  const time = new LineTime(reader, PAGE_START);
  /** What arrives once the page's time has come so far. */
  const arrivesBy = (elapsed) => {
    time.catchUp(PAGE_START + elapsed);
    return host.take().toString();
  };
  return { reader, arrivesBy };
}

it("ends a pause on the manual clock when the page's time has passed it", () =>
  expect([60, 99, 100].map(stalledSwipe(100).arrivesBy)).toEqual(['', '', VISA_TEXT.slice(5)]));

it('does not count time twice where the test moves the clock too', () => {
  const { reader, arrivesBy } = stalledSwipe(100);
  reader.advanceClock(60);
  expect([60, 99, 100].map(arrivesBy)).toEqual(['', '', VISA_TEXT.slice(5)]);
});

it('keeps the page waiting for two seconds at most', () =>
  expect([1999, 2000].map(stalledSwipe(60_000).arrivesBy)).toEqual(['', VISA_TEXT.slice(5)]));

it("ends a pause on the real clock when the page's fake time has passed it", () => {
  const reader = newReader({ clock: 'real' });
  const host = attach(reader);
  reader.addFault({ type: 'delay', ms: 60_000 });
  reader.swipe();
  const time = new LineTime(reader, 0);
  time.catchUp(1000);
  expect(host.take().toString()).toBe('');
  time.catchUp(61_000);
  expect(host.take().toString()).toBe(VISA_TEXT);
  reader.close();
});

it('waits for the green LED, but not for a host that holds the line', () => {
  const reader = newReader({ pacing: 'real' });
  const host = attach(reader);
  const time = new LineTime(reader, 0);
  expect(time.busy).toBe(false);
  reader.swipe();
  expect(time.busy).toBe(true);
  host.write('13');
  expect(time.busy).toBe(false);
});
