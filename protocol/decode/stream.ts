import type { Decoded } from './decoded.ts';
import { itemsOf } from './find/items.ts';
import { type ScanOptions, sourceOf } from './read/source.ts';

/** Finds and explains every swipe, command and reply in a run of bytes or typed characters. The rest is junk. */
export function scanStream(input: Buffer, options: ScanOptions): Decoded[] {
  return itemsOf(sourceOf(input, options), 0);
}
