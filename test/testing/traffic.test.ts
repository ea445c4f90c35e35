import { expect, it } from 'vitest';
import { keepTraffic } from '../../emulator/testing/traffic.ts';
import { newReader } from '../support.ts';

it.each([
  [{ interface: 'usb-keyboard', level: 3 }, true],
  [{ interface: 'ps2', level: 3 }, true],
  [{ interface: 'usb-keyboard', level: 3, set: { postamble: '\r' } }, false],
  [{ interface: 'usb-keyboard' }, false],
  [{ level: 3 }, false],
])("a failed test's hint for %j names postamble: %s", (options, named) => {
  const reader = newReader(options);
  const traffic = keepTraffic(reader);
  reader.swipe('visa');
  expect(traffic().includes("postamble: '\\r'")).toBe(named);
});
