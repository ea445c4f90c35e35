import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { FAULT_TYPES } from '../../emulator/faults/fault-types.ts';
import { faults } from '../../emulator/fuzz/line-arbitraries.ts';
import { newReader } from '../support.ts';

it('draws every type of fault, also with after and keepChecks, and a reader takes each', () => {
  const drawn = fc.sample(faults(), 600);
  expect(new Set(drawn.map(({ type }) => type))).toEqual(new Set(FAULT_TYPES));
  expect([drawn.some(({ after }) => after), drawn.some(({ keepChecks }) => keepChecks)]).toEqual([true, true]);
  for (const fault of drawn) {
    const reader = newReader({ level: 3, interface: 'usb-keyboard' });
    reader.addFault(fault);
    expect(reader.faults()).toEqual([fault]);
    reader.swipe();
  }
});
