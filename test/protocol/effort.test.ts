import { describe, expect, it } from 'vitest';
import { Effort, Focus } from '../../protocol/decode/find/effort.ts';

describe('the effort spent on guesses', () => {
  it('runs out, counting 100 characters for each view', () => {
    const effort = new Effort();
    effort.read(1_500_000 - 201);
    effort.read(0);
    expect(effort.spent).toBe(false);
    effort.read(-99);
    expect(effort.spent).toBe(true);
  });

  it('is restored from nothing, not from a debt, and only up to its limit', () => {
    const effort = new Effort(1000);
    const lasts = (characters) => {
      effort.read(characters - 101);
      const before = effort.spent;
      effort.read(-99);
      return [before, effort.spent];
    };
    effort.read(9_000_000);
    effort.restore(500);
    expect(lasts(500)).toEqual([false, true]);
    effort.restore(500);
    effort.restore();
    expect(lasts(1000)).toEqual([false, true]);
  });
});

describe('the search of a long capture', () => {
  const gap = ' '.repeat(10_000);
  function tired() {
    const focus = new Focus();
    focus.passed(1_000_000, 0);
    return focus;
  }

  it('goes everywhere for 256 KiB, and again once a swipe is found', () => {
    const focus = new Focus();
    const after = (characters, swipes) => {
      focus.passed(characters, swipes);
      return focus.skipped(gap);
    };
    expect([after(256 * 1024 - 10_000, 0), after(1, 0), after(9999, 0)]).toEqual([[], [[9999, 10_000]], [[0, 10_000]]]);
    expect([after(0, 1), after(6384, 0), after(10_000, 0)]).toEqual([[], [], [[0, 10_000]]]);
  });

  it.each(['**?', '411111^', '2A 2A 2A 3F', '42, 42, 42, 63', '3D34393132', 'KioqKioq', '02D5008037', 'ksn:'])(
    'then keeps to 4096 characters around %s',
    (sign) => {
      const text = gap + sign + gap;
      expect(tired().skipped(text)).toEqual([
        [0, 5904],
        [14_096, text.length],
      ]);
    },
  );

  it('passes over nothing between signs that are close together', () => {
    expect(tired().skipped(`ksn:${' '.repeat(2996)}`.repeat(5))).toEqual([]);
  });

  it('stops heeding signs that lead to nothing, until it has earned that again', () => {
    const focus = tired();
    const text = `${gap}ksn:`.repeat(60) + gap;
    // 256 KiB and a fiftieth of the million characters passed pay for 35 signs of 8192 each.
    expect(focus.skipped(text)).toHaveLength(36);
    expect(focus.skipped(text)).toEqual([[0, text.length]]);
    focus.passed(1_000_000, 0);
    expect(focus.skipped(text)).toHaveLength(3);
  });
});
