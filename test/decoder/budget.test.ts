import { describe, expect, it } from 'vitest';
import { Budget, SearchArea } from '../../emulator/decoder/find/budget.ts';

const HUGE = 100_000_000;

describe('the effort spent on guesses', () => {
  it('runs out on empty views too', () => {
    const effort = new Budget();
    for (let views = 0; views < 1_000_000 && !effort.spent; views++) effort.read(0);
    expect(effort.spent).toBe(true);
  });

  it('is restored from nothing, not from a debt, and only up to its limit', () => {
    const effort = new Budget(10_000);
    const spentAfter = (restored, read) => {
      effort.restore(restored);
      effort.read(read);
      return effort.spent;
    };
    effort.read(HUGE);
    expect([spentAfter(5000, 1000), spentAfter(HUGE, 10_000)]).toEqual([false, true]);
  });
});

describe('the search of a long capture', () => {
  const gap = ' '.repeat(10_000);
  function tired() {
    const focus = new SearchArea();
    focus.passed(1_000_000, 0);
    return focus;
  }

  it('goes everywhere at first, and again once a swipe is found', () => {
    const focus = tired();
    expect([new SearchArea().skipped(gap), focus.skipped(gap)]).toEqual([[], [[0, gap.length]]]);
    focus.passed(0, 1);
    expect(focus.skipped(gap)).toEqual([]);
  });

  it.each(['**?', '411111^', '2A 2A 2A 3F', '42, 42, 42, 63', '3D34393132', 'KioqKioq', '02D5008037', 'ksn:'])(
    'else keeps to the room that a dump takes around %s',
    (sign) => {
      const [[, from], [to]] = tired().skipped(gap + sign + gap);
      expect(Math.min(gap.length - from, to - gap.length)).toBeGreaterThan(2000);
    },
  );

  it('passes over nothing between signs that are close together', () =>
    expect(tired().skipped(`ksn:${' '.repeat(1000)}`.repeat(15))).toEqual([]));

  it('stops heeding signs that lead to nothing, until it has earned that again', () => {
    const focus = tired();
    const text = `${gap}ksn:`.repeat(200) + gap;
    expect(focus.skipped(text).length).toBeGreaterThan(1);
    expect(focus.skipped(text)).toEqual([[0, text.length]]);
    focus.passed(1_000_000, 0);
    expect(focus.skipped(text).length).toBeGreaterThan(1);
  });
});
