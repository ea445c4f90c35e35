import type { ReaderOptions } from '../reader/options.ts';
import { EmulatedReader } from '../reader/reader.ts';
import type { Reader } from '../reader/types.ts';
import { WALL_CLOCK } from '../system/wall-clock.ts';
import { StateFile } from './state-file.ts';

/** Makes a reader. With no options it is an RS232 reader at level 1, as it comes from the factory. */
export function createReader(options?: ReaderOptions): Reader {
  return new EmulatedReader(options, (path) => new StateFile(path), WALL_CLOCK);
}
