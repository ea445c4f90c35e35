import { expect, it } from 'vitest';
import { attach, newReader } from '../support.ts';

it.each([
  [{ interface: 'usb-keyboard', level: 3 }, true],
  [{ interface: 'ps2', level: 3 }, true],
  [{ interface: 'usb-keyboard', level: 3, set: { postamble: '\r' } }, false],
  [{ interface: 'usb-keyboard' }, false],
  [{ level: 3 }, false],
])("a failed test's hint for %j names postamble: %s", (options, named) => {
  const reader = newReader(options);
  attach(reader);
  reader.swipe('visa');
  expect(reader.traffic().includes("postamble: '\\r'")).toBe(named);
});

it.each([
  ['rs232', /^No POS was connected.*hostConnected/],
  ['usb-keyboard', /^No POS was connected.*typeSwipe.*typed +%B4111111111111111\^/s],
])('says that a swipe on %s reached nobody', (name, hint) => {
  const reader = newReader({ interface: name });
  expect(reader.traffic()).toContain('no POS connected, and no card was swiped');
  reader.swipe('visa');
  expect(reader.traffic()).toMatch(hint);
});
