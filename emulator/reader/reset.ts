import { SecureMagError } from '../../protocol/errors.ts';
import { Random } from '../firmware/random.ts';
import { memoryFor } from './initial-memory.ts';
import { partsOf } from './parts.ts';
import type { Reader } from './types.ts';
import { ksnAfterReset } from './unique.ts';

/** Takes a reader back to the options that it was made with. Its hosts stay connected. */
export function resetReader(reader: Reader): void {
  const { options, unique, storage, firmware, faults, line, dispatcher, trace } = partsOf(reader);
  if (storage) {
    const cause = `A reset would overwrite the state file ${options.state} and use its KSNs again`;
    throw new SecureMagError('REFUSED', cause, 'Start the reader without a state file.');
  }
  dispatcher.run(() => {
    trace.emit({ type: 'reset' });
    if (unique) options.ksn = ksnAfterReset(options, firmware.controller.memory());
    firmware.restart(memoryFor(options));
    faults.restart(new Random(options.seed, 'faults'));
    line.restart();
    dispatcher.emit({ type: 'power', message: 'The reader was reset to its starting options' });
  });
}
