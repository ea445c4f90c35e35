import * as fc from 'fast-check';
import type { Fault } from '../faults/fault-options.ts';
import { FAULT_FIELDS, FAULT_PARAMETERS, FAULT_TYPES, REQUIRED_PARAMETERS } from '../faults/fault-types.ts';

/** Functions that cut any bytes into reads. They shrink towards one whole read. */
export function chunkings(): fc.Arbitrary<(bytes: Buffer) => Buffer[]> {
  const size = fc.oneof(fc.constantFrom(1, 2, 8, 64), fc.integer({ min: 1, max: 300 }));
  return fc.tuple(fc.array(size, { maxLength: 6 }), fc.boolean()).map(([sizes, repeats]) => {
    const cut = (bytes: Buffer): Buffer[] => {
      const chunks: Buffer[] = [];
      for (let start = 0; start < bytes.length; ) {
        const end = start + (sizes[repeats ? chunks.length % sizes.length : chunks.length] ?? bytes.length);
        chunks.push(bytes.subarray(start, end));
        start = end;
      }
      return chunks;
    };
    return Object.assign(cut, {
      [fc.toStringMethod]: () => `reads of [${sizes}]${repeats ? ', repeated' : ', then the rest'}`,
    });
  });
}

const PARAMETERS = {
  after: fc.nat(2),
  at: fc.integer({ min: -20, max: 200 }),
  field: fc.constantFrom(...FAULT_FIELDS),
  size: fc.integer({ min: 1, max: 64 }),
  ms: fc.integer({ min: 0, max: 5000 }),
  length: fc.integer({ min: 1, max: 16 }),
  whole: fc.boolean(),
  keepChecks: fc.boolean(),
  bit: fc.integer({ min: 0, max: 7 }),
  bytes: fc.constantFrom('00', '02', '03', '0D', '16', 'FF'),
  variant: fc.constantFrom('other', 'pin'),
};

/** Faults of every type, each to fire once, for `addFault`. */
export function faults(): fc.Arbitrary<Fault> {
  return fc.oneof(
    ...FAULT_TYPES.map((type) => {
      const names = [...FAULT_PARAMETERS[type], 'after'] as const;
      const shape = Object.fromEntries(names.map((name) => [name, PARAMETERS[name]]));
      const required = REQUIRED_PARAMETERS[type];
      return fc
        .record(shape, { requiredKeys: required ? [required] : [] })
        .map((parameters) => ({ type, count: 1, ...parameters }) as Fault);
    }),
  );
}
