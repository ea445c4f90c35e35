import { misuse, within } from '../../protocol/errors.ts';
import { hardwareOf } from '../../protocol/interfaces.ts';
import { Listeners } from '../../protocol/listeners.ts';
import { Faults } from '../faults/faults.ts';
import { type Clock, ManualClock, TIMER_CLOCK } from '../firmware/clock.ts';
import { Firmware } from '../firmware/firmware.ts';
import type { Memory, Storage } from '../firmware/memory.ts';
import { Random } from '../firmware/random.ts';
import { Journal } from '../journal/journal.ts';
import { Dispatcher } from '../line/dispatcher.ts';
import { Line } from '../line/line.ts';
import type { LineParts } from '../line/parts.ts';
import type { TraceEvent } from '../line/trace.ts';
import { describeChange, type ReaderEvent } from './events.ts';
import { checkFirmware, memoryFor } from './initial-memory.ts';
import type { ResolvedOptions } from './options.ts';
import type { Reader } from './types.ts';
import { withUniqueIdentity } from './unique.ts';

/** What a reader is made of. Transports and tools work with these; users never see them. */
export interface Parts extends LineParts {
  options: ResolvedOptions;
  /** Real time, whatever a test does to the timers. */
  wallClock: Clock;
  dispatcher: Dispatcher<ReaderEvent>;
  line: Line;
  /** Whether the KSN and the serial number in `options` were drawn for the option `unique`. */
  unique: boolean;
  storage: Storage | undefined;
  /** Whether the memory came from storage, and not from the options. */
  restored: boolean;
}

export const PARTS = Symbol.for('securemag-emulator.parts');

export function partsOf(reader: Reader): Parts {
  const parts = (reader as { [PARTS]?: Parts } | undefined)?.[PARTS];
  if (!parts) misuse('This is not a reader', 'Give what createReader returned.');
  return parts;
}

function restore(storage: Storage, fresh: Memory, options: ResolvedOptions): Memory | undefined {
  try {
    const stored = storage.load();
    if (!stored) storage.save(fresh);
    else if (options.interface && hardwareOf(options.interface) !== stored.hardware) {
      const cause = `The state file ${options.state} is of a ${stored.hardware} reader, not ${options.interface}`;
      misuse(cause, 'Leave the interface out, or name another state file.');
    }
    if (stored) within(`The state file ${options.state}`, () => checkFirmware(stored.settings, options.firmware));
    return stored;
  } catch (error) {
    storage.release();
    throw error;
  }
}

export function assemble(
  { unique = false, ...given }: ResolvedOptions,
  openStorage?: (name: string) => Storage,
  wallClock = TIMER_CLOCK,
): Parts {
  const options = unique ? withUniqueIdentity(given) : given;
  const { state, seed } = options;
  const fresh = memoryFor(options);
  const storage = state === undefined ? undefined : openStorage?.(state);
  const stored = storage && restore(storage, fresh, options);
  const clock = options.clock === 'manual' ? new ManualClock() : TIMER_CLOCK;
  const trace = new Listeners<TraceEvent>();
  const journal = new Journal();
  const afterWork = (): void => {
    const { snapshot } = firmware.controller;
    const message = reported !== snapshot && describeChange(reported, snapshot);
    reported = snapshot;
    if (message) dispatcher.emit({ type: 'state', message });
    line.settle();
  };
  // Commands and swipes have fuller entries of their own.
  const dispatcher = new Dispatcher<ReaderEvent>(afterWork, ({ type, message }) => {
    if (type !== 'command' && type !== 'swipe') journal.addNote(type, message);
  });
  const firmware: Firmware = new Firmware({
    memory: stored ?? fresh,
    options,
    clock,
    save: storage && ((memory) => storage.save(memory)),
    onTimeout: (fire) => dispatcher.run(fire),
    onUnsaved: (message) => dispatcher.emit({ type: 'error', message }),
  });
  let reported = firmware.controller.snapshot;
  const faults = new Faults(new Random(seed, 'faults'), (message) => dispatcher.emit({ type: 'fault', message }));
  const inner = { firmware, clock, dispatcher, trace, faults, journal };
  const line: Line = new Line(inner, options.pacing === 'real');
  return Object.assign(inner, { options, wallClock, line, unique, storage, restored: stored !== undefined });
}
