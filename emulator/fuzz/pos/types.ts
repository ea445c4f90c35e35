import type { CardData } from '../../../protocol/card/card.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import type { SwipeResult } from '../../reader/swipe-result.ts';
import type { Reader } from '../../reader/types.ts';

/** What can go wrong on the reader's side of a dialogue. */
export const TROUBLES = [
  'nak',
  'silence',
  'late-reply',
  'swipe-before-reply',
  'timeout',
  'last-key',
  'power-cut',
  'unplug',
] as const;
export type Trouble = (typeof TROUBLES)[number];

/** The POS that is fuzzed. `Pos` is whatever `start` gives. */
export interface HostUnderTest<Pos = unknown> {
  /** Starts the POS afresh on this reader. It is called again for every try at shrinking a failure. */
  start(reader: Reader): Pos | Promise<Pos>;
  /**
   * Called once after each start. From then on, give `report` an object for each card that the POS takes, or a line of
   * its output. Tell `crashed` if it dies. Give `log` the lines that are never reports.
   */
  observe(
    pos: Pos,
    report: (report: object | string) => void,
    crashed: (how: string) => void,
    log: (line: string) => void,
  ): unknown;
  stop?(pos: Pos): unknown;
  /** For a POS that opens no port and is typed at: makes the swipe, as `typeSwipe` does. */
  swipe?(pos: Pos, reader: Reader, card: CardData): SwipeResult | Promise<SwipeResult>;
  /** Defaults for the reader's options, such as the interface that this POS needs. */
  reader?: ReaderOptions | undefined;
  /** The POS cannot be started afresh, so `start` is called only once. */
  keepsRunning?: boolean | undefined;
  /** A report may follow a time stamp or other text on its line. */
  reportsInLog?: boolean | undefined;
}

export interface FuzzOptions {
  /** The level is 3 unless it is given. */
  reader?: ReaderOptions | undefined;
  /** A run is two or three swipes. Default 1000, or 40 s for a slow POS that has met every hard case by then. */
  runs?: number | undefined;
  /** Runs for this long: milliseconds, or a time such as `60s`. */
  time?: number | string | undefined;
  /** Default: random. */
  seed?: number | undefined;
  /** Licences and other cards: `bank` sends none, and with `any` the POS must take them. By default it may refuse them. */
  cards?: 'bank' | 'any' | undefined;
  /** `true` adds frames with a wrong bit, LRC or checksum, and `all` every kind of damage to bytes. */
  faults?: boolean | 'all' | undefined;
  /** Adds trouble on the reader's side: every kind, or those that are listed. */
  dialogue?: boolean | readonly Trouble[] | undefined;
  /** How long the POS may take over a swipe. Default 1500. */
  timeoutMs?: number | undefined;
  /** How long the POS may take to give up on half a frame, or to get over trouble. Default 1500. */
  idleMs?: number | undefined;
  /** The least quiet time between a report and the next swipe: milliseconds, or a time such as `500ms`. */
  gap?: number | string | undefined;
  /** Only what follows this text on a line is a report. */
  reportPrefix?: string | undefined;
  /** A whole card number in the POS's log is a failure, and not only a warning. */
  checkLog?: boolean | undefined;
  /** The hard cases that are never sent, as a list or with commas between them. `listCases` gives their names. */
  skip?: string | readonly string[] | undefined;
  /** Goes on past a failure, and reports each distinct one. */
  keepGoing?: boolean | undefined;
  /** The file that a failure is saved in, or a folder. */
  out?: string | undefined;
  /** Saved failures or folders of them, to play in place of new runs. */
  replay?: string | readonly string[] | undefined;
}

export interface FuzzSummary {
  seed: number;
  runs: number;
  swipes: number;
  /** The fields that the POS reported, and so the ones that were checked. */
  checked: string[];
  /** In how many runs the POS got through each hard case, by its name. */
  covered: Record<string, number>;
  warnings: string[];
}
