import { FAULT_TYPES } from '../../emulator/faults/fault-types.ts';

const PARAMETERS = {
  split: { at: 40, ms: 700 },
  delay: { ms: 700 },
  stall: { at: 40, ms: 700 },
  unplug: { at: 40 },
  'power-loss': { at: 40 },
  reply: { bytes: '16' },
  'slow-host': { ms: 5 },
};

/** One of every fault. */
export const SAMPLE_FAULTS = Object.fromEntries(FAULT_TYPES.map((type) => [type, { type, ...PARAMETERS[type] }]));
