import { fields, schemaOf, shapeOf } from '../../protocol/schema.ts';
import { FAULT_OPTIONS } from './fault-options.ts';

export { checkFault, type Fault } from './fault-options.ts';

export const faultShape = Object.fromEntries(
  Object.entries(FAULT_OPTIONS).map(([name, { help = '' }]) => [name, help]),
) as Record<keyof typeof FAULT_OPTIONS, string>;

/** For routes and files. */
export const faultSchema = fields({ ...shapeOf(FAULT_OPTIONS), type: schemaOf(FAULT_OPTIONS.type) });
