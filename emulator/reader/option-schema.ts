import { schemaOf, shapeOf } from '../../protocol/schema.ts';
import { ASSIGNMENTS } from '../../protocol/settings/option.ts';
import { PORTABLE_OPTIONS, READER_OPTIONS } from './options.ts';

export const assignmentsSchema = schemaOf(ASSIGNMENTS);
export const portableOptionShape = shapeOf(PORTABLE_OPTIONS);
export const optionShape = shapeOf(READER_OPTIONS);
