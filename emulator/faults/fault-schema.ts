import { fields, schemaOf, shapeOf } from '../../protocol/schema.ts';
import { FAULT_OPTIONS } from './fault-options.ts';

export type { Fault } from './fault-options.ts';

/** For routes and files. */
export const faultSchema = fields({ ...shapeOf(FAULT_OPTIONS), type: schemaOf(FAULT_OPTIONS.type) });
