import type { ReaderOptions } from '../../reader/options.ts';
import type { Habits } from './habits.ts';
import type { OutputSorter } from './judge/output.ts';
import type { Limits } from './timing.ts';
import type { HostUnderTest } from './types.ts';

/** What every start of the POS shares. A remedy is tried on a changed copy, and --keep-going changes it for good. */
export interface Setup extends Limits {
  host: HostUnderTest;
  reader: ReaderOptions;
  reportPrefix: string | undefined;
  checkLog: boolean;
  /** Cards that are not a bank's must be taken too. */
  anyCard: boolean;
  /** The names of the hard cases that are never sent. */
  skip: Set<string>;
  /** The fields of a report that are not checked, because a failure in them is known. */
  ignored: Set<string>;
  readonly habits: Habits;
  readonly sorter: OutputSorter;
  /** The fields that the POS has reported. */
  readonly checked: Set<string>;
  /** `topic` is given where one warning of a kind is enough. */
  warn(message: string, topic?: string): void;
}
