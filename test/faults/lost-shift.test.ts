import { JSDOM } from 'jsdom';
import { describe, expect, it } from 'vitest';
import { typeSwipe } from '../../emulator/index.ts';
import { newReader, refusal } from '../support.ts';

const CARD = { track1: 'B1^A' };
function faulty(fault, options = {}) {
  const reader = newReader({ interface: 'usb-keyboard', ...options });
  reader.addFault({ type: 'lost-shift', ...fault });
  return reader;
}

describe('the lost-shift fault', () => {
  describe.each(['usb-keyboard', 'ps2'])('on %s', (name) => {
    it.each([
      [{}, '5b16a/\r'],
      [{ at: 1, length: 3 }, '%b16A?\r'],
      [{ length: 1 }, '5B1^A?\r'],
      [{ at: 4 }, '%B1^a/\r'],
      [{ at: -2, length: 1 }, '%B1^A/\r'],
    ])('with %j types %j', (fault, text) => expect(faulty(fault, { interface: name }).swipe(CARD).text).toBe(text));

    it('presses Shift in no report or scan code', () =>
      expect(faulty({}, { interface: name }).swipe({ track1: '1' }).bytes).toEqual(
        newReader({ interface: name, set: { track1Start7Bit: '5', track1End: '/' } }).swipe({ track1: '1' }).bytes,
      ));
  });

  it('follows the layout, and leaves AltGr and Alt codes alone', () => {
    expect(faulty({}, { set: { layout: 'fr' } }).swipe({ track2: '41' }).text).toBe(";'&,\r");
    expect(faulty({}, { set: { layout: 'de' } }).swipe({ track1: '@' }).text).toBe('5@ß\r');
    expect(faulty({}, { firmware: '5.28', set: { layout: 'universal' } }).swipe(CARD).text).toBe('%B1^A?\r');
  });

  it('reaches a page that is typed into', async () => {
    const field = new JSDOM('<input>').window.document.querySelector('input');
    await typeSwipe(field, faulty({}), CARD);
    expect(field.value).toBe('5b16a/');
  });

  it('keeps its count where it has no keys to change, and does not apply to replies', () => {
    for (const reader of [faulty({ count: 1 }, { interface: 'rs232' }), faulty({ count: 1, at: 99 })]) {
      reader.swipe(CARD);
      expect(reader.faults()).toHaveLength(1);
    }
    expect(refusal(() => faulty({ on: 'reply' }))).toContain('BAD_FAULT');
  });
});
