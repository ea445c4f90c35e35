import { closeSync, fstatSync, openSync, writeFileSync } from 'node:fs';
import { SecureMagError } from '../../protocol/errors.ts';
import { SCENARIO_LIMIT_BYTES } from '../files/formats/scenario.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { systemCause } from '../system/disk.ts';
import { record } from './recorder.ts';

function create(path: string): number {
  let descriptor: number;
  try {
    // Private, because it holds the keys that the run used.
    descriptor = openSync(path, 'a', 0o600);
  } catch (error) {
    throw new SecureMagError('BAD_FILE', `Cannot write ${path}: ${systemCause(error)}`, 'Check the path.');
  }
  if (fstatSync(descriptor).size === 0) return descriptor;
  closeSync(descriptor);
  throw new SecureMagError('BAD_FILE', `${path} already exists`, 'Record to a new file, or remove that one.');
}

/**
 * Records to a new file, which is valid after every step, and so after a crash too. Gives the function that stops,
 * which is called once and says whether the disk took all of the recording.
 */
export function recordToFile(reader: Reader, path: string): () => boolean {
  const descriptor = create(path);
  let size = 0;
  let isWhole = true;
  const stop = record(reader, (text) => {
    if (!isWhole) return;
    try {
      size += Buffer.byteLength(text);
      if (size > SCENARIO_LIMIT_BYTES)
        throw new Error(`it has reached the limit of ${SCENARIO_LIMIT_BYTES / 1024} KiB`);
      writeFileSync(descriptor, text);
    } catch (error) {
      isWhole = false;
      const message = `The recording ${path} ends here: ${systemCause(error)}`;
      partsOf(reader).dispatcher.emit({ type: 'error', message });
    }
  });
  return () => {
    stop();
    closeSync(descriptor);
    return isWhole;
  };
}
