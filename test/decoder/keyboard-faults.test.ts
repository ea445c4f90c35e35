import { describe, expect, it } from 'vitest';
import { keyboardFaultsOn, undone } from '../../emulator/decoder/unwrap/keyboard-faults.ts';
import { rootView } from '../../emulator/decoder/unwrap/view.ts';
import { LAYOUT_NAMES } from '../../protocol/wire/layouts.ts';

const FAULTS = keyboardFaultsOn(undefined);

describe('a fault of the keyboard', () => {
  const faultOf = (reader, host, capsLock = false) =>
    FAULTS.find(
      ({ problem: { message } }) =>
        message.includes(`for "${reader}" on a host with "${host}"`) && message.includes('Caps') === capsLock,
    );
  const arriving = (fault, text) => [...text].map((each) => fault.arrives.get(each)).join('');

  it.each([
    ['us', 'de', false, '%B1^Y/Z;=?', '%B1&Z-Yö´_'],
    ['us', 'de', true, 'AYa1', 'azA1'],
    ['us', 'fr', false, '1A;?', '&Qm§'],
    ['de', 'us', false, '^A=@', '` A)'],
    ['de', 'se', false, '^@', '§ '],
    ['es', 'se', false, '#^', '£Å '],
    ['de', 'ch', false, '^', '§ '],
    ['se', 'no', false, '^', '^'],
  ])('from %s to %s, with Caps Lock %s, turns %j into %j', (reader, host, capsLock, typed, seen) =>
    expect(arriving(faultOf(reader, host, capsLock), typed)).toBe(seen),
  );

  it('is undone, also where a dead key joined the next letter', () => {
    expect(undone(rootView('%B1&Z-Y_ö1´2_'), faultOf('us', 'de')).text).toBe('%B1^Y/Z?;1=2?');
    expect(undone(rootView('%ÁÉá´B_'), faultOf('us', 'de')).text).toBe('%=A=E=a=B?');
    expect(undone(rootView('%` A_'), faultOf('de', 'us')).text).toBe('%^A?');
  });

  it.each([
    ['de', '%1_', true],
    ['de', 'ö1_', true],
    ['de', '%1?', false],
    ['de', '1_', false],
    ['de', '0212', false],
    ['fr', 'àé&é', true],
    ['fr', 'à&é', false],
  ])('to a host with %s is tried on %j: %s', (host, text, tried) =>
    expect(undone(rootView(text), faultOf('us', host))?.problem.code).toBe(tried ? 'wrong-keyboard-layout' : undefined),
  );

  it('is put into words', () => {
    expect([faultOf('us', 'de', true), faultOf('fr', 'us')].map(({ problem }) => problem.message)).toEqual([
      `The host's keyboard layout is not the reader's, and Caps Lock was on. The swipe was read back as typed for "us" on a host with "de".`,
      `The host's keyboard layout is not the reader's. The swipe was read back as typed for "fr" on a host with "us". That host has no key for the ^ of track 1, so the track is lost.`,
    ]);
  });

  it('is Caps Lock or a dead key alone, or one of the other layouts with or without it', () => {
    expect([keyboardFaultsOn('de').length, FAULTS.length, keyboardFaultsOn('de')[0].problem.code]).toEqual([
      // Setting 24 has ten layouts.
      2 * 9 + 2,
      2 * 10 * (LAYOUT_NAMES.length - 1) + 2,
      'caps-lock',
    ]);
  });
});
