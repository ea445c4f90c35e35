import { didYouMean, findWord } from '../../../protocol/spelling.ts';
import { quote } from '../../../protocol/text.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import { TABLE } from './cases/table.ts';
import { Habits } from './habits.ts';
import { OutputSorter } from './judge/output.ts';
import { type Options, refuse } from './options.ts';
import { type Limits, MS } from './timing.ts';
import type { HostUnderTest } from './types.ts';

/** The user's options, and what has been learnt over all starts of the POS. diagnose/remedies.ts tries other options on a copy. */
export interface Setup extends Limits {
  host: HostUnderTest;
  reader: ReaderOptions;
  /** The POS has the key of one reader only, so the reader never gets another number. */
  oneReader: boolean;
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

function skipped({ skip = [], cards }: Options): Set<string> {
  const names = TABLE.map(({ name }) => name);
  const hint = (name: string): string => didYouMean(name, names, '"securemag fuzz --list-cases" lists them.');
  const known = (name: string): string =>
    findWord(name, names) ?? refuse(`There is no hard case ${quote(name)}`, hint(name));
  return new Set([...skip.map(known), ...(cards === 'bank' ? ['other-card'] : [])]);
}

export function setupOf(host: HostUnderTest, reader: ReaderOptions, options: Options, warn: Setup['warn']): Setup {
  const { timeoutMs = MS.timeout, idleMs = MS.idle, gap: gapMs = 0, reportPrefix, checkLog = false } = options;
  const given = { host, reader, timeoutMs, idleMs, gapMs, reportPrefix, checkLog, anyCard: options.cards === 'any' };
  const oneReader = (reader.ksn ?? reader.ipek) !== undefined;
  const learnt = { habits: new Habits(), sorter: new OutputSorter(warn), checked: new Set<string>() };
  return { ...given, ...learnt, oneReader, skip: skipped(options), ignored: new Set(), warn };
}
