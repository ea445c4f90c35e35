import type { Listeners } from '../../protocol/listeners.ts';
import type { Faults } from '../faults/faults.ts';
import type { Clock } from '../firmware/clock.ts';
import type { Firmware } from '../firmware/firmware.ts';
import type { Source } from '../journal/entries.ts';
import type { Journal } from '../journal/journal.ts';
import type { Dispatcher } from './dispatcher.ts';
import type { TraceEvent } from './trace.ts';

type LineEvent =
  | { type: 'command'; source: Source; message: string; bytes: Buffer; reply: Buffer }
  | { type: 'junk'; message: string; bytes: Buffer }
  | { type: 'line' | 'fault' | 'power' | 'host' | 'error'; message: string };

/** The parts of a reader that its line works with. */
export interface LineParts {
  firmware: Firmware;
  clock: Clock;
  /** The reader's own, which has more events than the line sends. */
  dispatcher: Omit<Dispatcher<LineEvent>, 'on'>;
  trace: Listeners<TraceEvent>;
  faults: Faults;
  journal: Journal;
}
