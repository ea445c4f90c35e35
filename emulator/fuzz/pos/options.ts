import { type Option, type OptionsOf, option } from '../../../protocol/options.ts';
import { DURATION } from '../../files/formats/values.ts';
import { checkOptions, type ReaderOptions } from '../../reader/options.ts';
import { TROUBLES, type Trouble } from './types.ts';

/** Milliseconds, or a time with its unit. */
function timeSpan(least: number, most: number, help: string): Option<number> {
  const { json, read } = option.whole(least, most);
  return option.custom(json, (given) => read(/[smh]/i.test(String(given)) ? DURATION.read(given) : given), help);
}

/** A list, or one item alone. With `commas`, an item may itself be a list with commas between its parts. */
function several<Item>(item: Option<Item>, commas: boolean, help?: string): Option<readonly Item[]> {
  const { json, read } = option.list(item, 1000);
  const parts = (each: unknown): unknown[] =>
    commas && typeof each === 'string' ? each.split(',').filter((part) => part.trim() !== '') : [each];
  return option.custom(json, (given) => read([given].flat().flatMap(parts)), help);
}

/** True, false, or a value of another option. */
export function switchOr<Value>({ json, read }: Option<Value>, help?: string): Option<boolean | Value> {
  return option.custom(json, (given) => (typeof given === 'boolean' ? given : read(given)), help);
}

export const FUZZ_OPTIONS = {
  /** The level is 3 unless it is given. */
  reader: option.custom<ReaderOptions>({}, (given) => checkOptions(given)),
  /** A run is two or three swipes. Default 1000, or 40 s for a slow POS that has met every hard case by then. */
  runs: option.whole(1, 1e9, 'how many runs (default 1000 for a POS, or 40 s of them for a slow one)'),
  /** Runs for this long: milliseconds, or a time such as `60s`. */
  time: timeSpan(1, 1e10, 'run for this long, such as 60s'),
  /** How many copies of the POS run side by side. Default 1. */
  jobs: option.whole(1, 64, 'run this many copies of the POS side by side, each with its own reader'),
  /** Default: random. */
  seed: option.whole(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER),
  /** The hard cases that are never sent, as a list or with commas between them. `listCases` gives their names. */
  skip: several(option.text(1, 100), true, 'hard cases never to send, with commas between them'),
  /** Goes on past a failure, and reports each distinct one. */
  keepGoing: option.flag('go on past a failure, and report and save each distinct one'),
  /** `true` adds frames with a wrong bit, LRC or checksum, and `all` every kind of damage to bytes. */
  faults: switchOr(option.word(['all']), 'add frames that fail their checks, or with "all" every kind of damage'),
  /** Adds trouble on the reader's side: those kinds that are listed, or with `true` or `all` every kind but `foreign-session`. */
  dialogue: switchOr(
    several(option.word([...TROUBLES, 'all']), true),
    `add trouble on the reader's side: some of ${TROUBLES.join(', ')}; by default all but the last`,
  ),
  /** Licences and other cards: `bank` sends none, and with `any` the POS must take them. By default it may refuse them. */
  cards: option.word(['bank', 'any'], 'bank to send no other cards, or any if the POS may not refuse them'),
  /** Only what follows this text on a line is a report. */
  reportPrefix: option.text(1, 1000, 'only what follows this text on a line is a report'),
  /** A whole card number in the POS's log is a failure, and not only a warning. */
  checkLog: option.flag("make a whole card number in the POS's log a failure, and not only a warning"),
  /** The least quiet time between a report and the next swipe: milliseconds, or a time such as `500ms`. */
  gap: timeSpan(0, 600_000, 'the least quiet time between a report and the next swipe, such as 500ms'),
  /** How long the POS may take over a swipe. Default 1500. */
  timeoutMs: timeSpan(10, 600_000, 'how many ms the POS may take over a swipe (default 1500)'),
  /** How long the POS may take to give up on half a frame, or to get over trouble. Default 1500. */
  idleMs: timeSpan(10, 60_000, 'how many ms it may take to drop half a frame, or get over trouble (default 1500)'),
  /** The file that a failure is saved in, or a folder. */
  out: option.text(1, 4096, 'the file or folder for failures (default securemag-failure.yaml or securemag-failures)'),
  /** Saved failures or folders of them, to play in place of new runs. */
  replay: several(option.text(1, 4096), false, 'play a saved failure, or a folder of them; may be repeated'),
};

/** The options once they have been checked. */
export type Options = OptionsOf<typeof FUZZ_OPTIONS>;

/** A caller may also give a time with its unit, and one name or file in place of a list. */
type TakesText = 'time' | 'gap' | 'timeoutMs' | 'idleMs' | 'skip' | 'replay';
export type FuzzOptions = { [Name in keyof Options]: Options[Name] | (Name extends TakesText ? string : never) };

/** The kinds of trouble that `dialogue` asks for. `all` leaves out `foreign-session`, since a correct POS need not check session IDs. */
export function troublesOf({ dialogue }: Options): Trouble[] {
  const named: readonly string[] = dialogue === true ? ['all'] : dialogue || [];
  return TROUBLES.filter((name) => named.includes(name) || (named.includes('all') && name !== 'foreign-session'));
}
