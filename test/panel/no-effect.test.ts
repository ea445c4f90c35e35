import { expect, it } from 'vitest';
import { whyFaultIdles, whySettingIdles } from '../../emulator/panel/tools/no-effect.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { SETTING_NAMES } from '../../protocol/settings/table.ts';
import { existsOn, rangeOf } from '../../protocol/settings/values.ts';
import { newReader } from '../support.ts';
import { SAMPLE_FAULTS } from '../training/sample-faults.ts';

const setups = ['rs232', 'usb-hid', 'usb-keyboard'].flatMap((name) =>
  [1, 3].map((level) => ({ interface: name, level })),
);
const swiped = (reader) => reader.swipe('three-track').bytes.toString('hex');

it.each(setups)('says that a control does nothing only where a swipe stays the same, on %o', (options) => {
  const reader = newReader(options);
  const [status, { hardware }, usual] = [reader.status(), partsOf(reader).firmware.controller, swiped(reader)];
  const idle = SETTING_NAMES.filter((name) => existsOn(name, hardware) && whySettingIdles(name, status, '3.19'));
  expect(idle).toContain(options.level === 1 ? 'prePan' : 'terminator');
  for (const name of idle) {
    const { labels, kind } = rangeOf(name);
    for (const value of labels?.values() ?? [kind === 'number' ? 3 : 'X'])
      expect(swiped(newReader({ ...options, set: { [name]: value } })), `${name}=${value}`).toBe(usual);
  }
  for (const fault of Object.values(SAMPLE_FAULTS).filter(({ type }) => whyFaultIdles(type, status))) {
    const faulty = newReader(options);
    faulty.addFault(fault);
    expect(swiped(faulty), fault.type).toBe(usual);
  }
});
