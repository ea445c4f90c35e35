import { expect, it } from 'vitest';
import { hostKeysOf } from '../../emulator/reader/typing.ts';
import { HostKeyboard } from '../../protocol/parse/host-keyboard.ts';
import { layoutNamed } from '../../protocol/wire/layouts.ts';
import { bytes } from '../support.ts';

const NO_LOCKS = { capsLock: false, numLock: false };
/** Each word is a report's modifiers and usage, from the USB HID usage tables. All keys come up between two. */
const statesOf = (words) => words.split(' ').flatMap((word) => [...word.split('+'), '0000'].map((each) => bytes(each)));

function keysOf(words, layout = 'us', locks = NO_LOCKS) {
  const reports = statesOf(words).map(([modifiers, usage]) => Buffer.of(modifiers, 0, usage, 0, 0, 0, 0, 0));
  const port = { name: 'usb-keyboard', keyboard: { locks } };
  return hostKeysOf(Buffer.concat(reports), { port }, layoutNamed(layout));
}

// The names are those of the W3C's "UI Events KeyboardEvent key Values".
it.each([
  ['us', '0058 0054 0055 0056 0057 009A', 'Enter / * - + PrintScreen'],
  ['us', '0062 005D 0063 0053 0062 0063', 'Insert Clear Delete NumLock 0 .'],
  ['us', '0087 003A', 'Unidentified F1'],
  ['us', '0104 0304 0039 0104 011E 0304', 'Control a Control Shift A CapsLock Control A Control 1 Control Shift a'],
  ['us', '4004', 'Alt Unidentified'],
  ['de', '4014 0400', 'AltGraph @ Alt'],
  ['de', '0035 0004 0035 002C 0035 0005', 'Dead â Dead ^ Dead b'],
])('names the keys of a %s keyboard: %s', (layout, words, names) => {
  const keys = keysOf(words, layout);
  const namesWhere = (down) => keys.filter((key) => key.down === down).map(({ key }) => key);
  expect([namesWhere(true).join(' '), namesWhere(false).sort()]).toEqual([names, names.split(' ').sort()]);
});

it('follows the locks and the modifiers', () => {
  const states = keysOf('0039 2053').map(({ locks, modifiers }) =>
    [locks.capsLock, locks.numLock, modifiers].map(Number),
  );
  expect(states.map((state) => state.join(' '))).toEqual(['1 0 0', '1 0 0', '1 0 32', '1 1 32', '1 1 32', '1 1 0']);
});

it('lets go of the keys of a keyboard that is cut off', () => {
  const port = { name: 'usb-keyboard', keyboard: { locks: NO_LOCKS } };
  expect(hostKeysOf(bytes('0000040000000000'), { port }, layoutNamed('us')).at(-1)).toMatchObject({
    down: false,
    end: 8,
  });
});

it.each([
  ['us', '0028 0058 002B 002A 0029 0054 0055 0056 0057', '\r\r\t\b\x1b/*-+'],
  ['us', '0104 101D 012F 0130 0131 011F 0123 012D 011E', '\x01\x1a\x1b\x1d\x1c\0\x1e\x1f'],
  ['us', '0059 0053 0059 0063 0053 0063 003A 00FF', '<Numpad1>1.<NumpadDecimal><F1><?>'],
  ['us', '0039 0004 001E 2004 0053 0004 0039 0004', 'A1aAa'],
  ['us', '0004+0004+0005', 'ab'],
  ['us', '045E+0400+045D', 'A'],
  ['us', '0461+0462+0400+0462+045E+045D', 'A'],
  ['us', '045E+045D+0005 0404', 'Aba'],
  ['us', '4004', ''],
  ['de', '0035 0004 0035 002C 0035 0005 0035 002E 0004', 'â^^b^´a'],
])('types on a %s host: %s', (layout, words, text) => {
  const host = new HostKeyboard(layoutNamed(layout), NO_LOCKS);
  expect(
    statesOf(words)
      .map(([modifiers, usage]) => host.read({ modifiers, usage }))
      .join(''),
  ).toBe(text);
});
