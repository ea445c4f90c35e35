// What users of the library see: the kinds of trouble, the POS under test and the summary.
import type { CardData } from '../../../protocol/card/card.ts';
import type { SwipeOptions } from '../../reader/cards.ts';
import type { ReaderOptions } from '../../reader/options.ts';
import type { SwipeResult } from '../../reader/swipe-result.ts';
import type { Reader } from '../../reader/types.ts';

/** What can go wrong on the reader's side of a dialogue. */
export const TROUBLE_WORDS = {
  nak: 'the reader refuses a command with NAK',
  silence: 'the reader does not answer a command',
  'late-reply': 'a reply comes late',
  'other-status': 'the reader answers a command with the status 16, 17 or 18',
  'swipe-before-reply': 'a swipe comes between a command and its reply',
  'swipe-after-reply': 'a swipe comes right behind a reply',
  timeout: 'the authentication times out',
  'last-key': 'the reader uses its last key, and is injected again',
  'power-cut': 'the power is cut',
  unplug: 'the reader is unplugged and comes back',
  'swapped-reader': 'the reader is unplugged, and another comes back with the settings that the first started with',
  'foreign-session': "a frame has another session's ID",
};
export type Trouble = keyof typeof TROUBLE_WORDS;
export const TROUBLES = Object.keys(TROUBLE_WORDS) as Trouble[];

/** The POS that is fuzzed. `Pos` is whatever `start` gives. */
export interface HostUnderTest<Pos = unknown> {
  /** Starts the POS afresh on this reader. It is called again for every experiment, and with `jobs` several times at once. */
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
  /** For a POS that is typed at: makes the swipe, as `typeSwipe` does. If this function's `length` is 3, no reverse swipes are sent. */
  swipe?(pos: Pos, reader: Reader, card: CardData, options?: SwipeOptions): SwipeResult | Promise<SwipeResult>;
  /** Defaults for the reader's options, such as the interface that this POS needs. */
  reader?: ReaderOptions | undefined;
  /** The POS cannot be started afresh, so `start` is called once for a campaign, and once for each saved failure. */
  keepsRunning?: boolean | undefined;
  /** Why only one copy of the POS can run at a time, if that is so. */
  whyAlone?: string | undefined;
  /** Its keys go to whichever window has the focus, so it is given time to open its own before the first swipe. */
  needsFocus?: boolean | undefined;
  /** A report may follow a time stamp or other text on its line. */
  reportsInLog?: boolean | undefined;
}

export interface FuzzSummary {
  seed: number;
  runs: number;
  swipes: number;
  /** The fields that the POS reported, and so the ones that were checked. */
  checked: string[];
  /** In how many runs the POS got through each hard case, by its name. */
  covered: Record<string, number>;
  /** Each of the POS's commands in each state of the reader, with how often each trouble struck it. 0 is a pair that was not reached. */
  dialogue: { command: string; state: string; reached: Record<string, number> }[];
  warnings: string[];
}
