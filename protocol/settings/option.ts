import { mistake, type Option, option, shown } from '../options.ts';
import type { Assignments } from './assignments.ts';

const TEXT = option.text(0, 1024);

const VALUE = option.custom({ anyOf: [TEXT.json, { type: 'number' }, { type: 'boolean' }] }, (given) => {
  if (typeof given === 'boolean' || Number.isFinite(given)) return given as boolean | number;
  if (typeof given === 'string') return TEXT.read(given);
  throw mistake(`must be text, a number, true or false, not ${shown(given)}`);
});

/** Settings as people write them. `parseAssignments` checks their names and ranges. */
export const ASSIGNMENTS: Option<Assignments> = option.map(
  VALUE,
  'a setting by name or by function ID with hex data, or a data editing formula',
);
