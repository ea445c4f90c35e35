import { misuse } from '../../../protocol/errors.ts';
import { isHid, isKeyboard } from '../../../protocol/interfaces.ts';
import { didYouMean, findWord } from '../../../protocol/spelling.ts';
import { quote } from '../../../protocol/text.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import { EmulatedReader } from '../../reader/reader.ts';
import { TABLE } from './cases/table.ts';
import { Habits } from './habits.ts';
import { OutputSorter } from './judge/output.ts';
import { type Options, troublesOf } from './options.ts';
import { MS } from './timing.ts';
import type { HostUnderTest, Trouble } from './types.ts';

/** The user's options, and what has been learnt over all starts of the POS. diagnose/remedies.ts tries other options on a copy. */
export interface Setup extends Omit<Options, 'gap' | 'skip'> {
  host: HostUnderTest;
  reader: ReaderOptions;
  jobs: number;
  /** The user's limits. No failure that may be a matter of time stands until it shows with all three used. */
  timeoutMs: number;
  idleMs: number;
  gapMs: number;
  encrypts: boolean;
  keyboard: boolean;
  /** The POS reads a stream of bytes, and not whole reports or key events. */
  stream: boolean;
  /** The POS has the key of one reader only, so the reader never gets another number. */
  oneReader: boolean;
  troubles: readonly Trouble[];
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
    findWord(name, names) ?? misuse(`There is no hard case ${quote(name)}`, hint(name));
  return new Set([...skip.map(known), ...(cards === 'bank' ? ['other-card'] : [])]);
}

/** Refuses options that do not go with this reader or this POS. */
export function setupOf(host: HostUnderTest, reader: ReaderOptions, options: Options, warn: Setup['warn']): Setup {
  const { timeoutMs = MS.timeout, idleMs = MS.idle, gap: gapMs = 0, jobs = 1 } = options;
  const [skip, troubles] = [skipped(options), troublesOf(options)];
  if (reader.state !== undefined || reader.clock === 'manual' || reader.unique || reader.strict)
    misuse('The fuzzer takes no reader with state, unique, strict or a manual clock', 'Leave that option out.');
  const { level, interface: name } = new EmulatedReader(reader).status();
  if (level === 0) misuse('This reader would send no swipes', 'Use level 1 to 4.');
  if (options.faults && level < 3)
    misuse('Clear output has no check that would show damage', 'Use faults at level 3 or 4.');
  if (host.swipe && !isKeyboard(name))
    misuse(`A reader on ${name} does not type`, 'Use the interface usb-keyboard or ps2.');
  if (host.swipe && troubles[0])
    misuse('A POS that is typed at has no dialogue with the reader', 'Leave dialogue out.');
  const alone = host.keepsRunning ? 'it is running already' : host.whyAlone;
  if (jobs > 1 && alone) misuse(`Only one copy of the POS can run, because ${alone}`, 'Leave jobs out.');

  const given = { ...options, host, reader, timeoutMs, idleMs, gapMs, jobs, skip, troubles, warn };
  const ofReader = { encrypts: level >= 3, keyboard: isKeyboard(name), stream: !host.swipe && !isHid(name) };
  const learnt = { habits: new Habits(), sorter: new OutputSorter(), checked: new Set<string>() };
  return { ...given, ...ofReader, ...learnt, oneReader: (reader.ksn ?? reader.ipek) !== undefined, ignored: new Set() };
}
