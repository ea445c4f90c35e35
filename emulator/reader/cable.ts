import type { Cable } from '../line/cable.ts';
import { PARTS, partsOf } from './parts.ts';
import type { Reader } from './types.ts';

export * from '../line/cable.ts';

/** A transport's one way into a reader. */
export function cableOf(reader: Reader): Cable {
  return partsOf(reader).line;
}

export function isReader(value: object): value is Reader {
  return PARTS in value;
}
