// What has been learnt of a POS, over all its starts.
import { MS } from './timing.ts';

const CHALLENGE = '52 80';
/** The commands whose replies tell one reader from another: the challenge, the KSN, the serial number and all settings. */
const IDENTIFYING = [CHALLENGE, '52 51', '52 4E', '52 1F'];

/** The commands that a POS sends as soon as it has connected. */
export interface Opening {
  /** The last of them, and how often that is sent. Undefined where there are none. */
  last: { command: string; times: number } | undefined;
  /** From the connection to the last of them. */
  ms: number;
}

export class Habits {
  /** Goes up when we learn something that changes how we play. A run that began before then and failed is played again. */
  discoveries = 0;
  readonly commands = new Set<string>();
  /** The commands that it repeats while nothing happens, and those that have been its last before a swipe. */
  readonly polls = new Set<string>();
  readonly lastBeforeSwipe = new Set<string>();
  /** Undefined until its start has been watched. */
  opening: Opening | undefined;
  /** It sent a new command so soon after its opening that the first swipe may have interrupted that. */
  openedLate = false;
  /** It has connected again without sending all of its opening commands. */
  shortensOpening = false;
  /** It makes a new connection for each card. */
  reconnects = false;
  holdsSwipes = false;
  usesOpos = false;
  usesFeatureReports = false;
  refusesSilently = false;
  hasAnswered = false;
  /** The longest that it has taken to report a card a second time. Later plays listen for longer than that at their end. */
  repeatMs = 0;
  /** From its start to its connection, and for a POS that is typed at, to its first report. */
  startMs = 0;
  firstAnswerMs: number | undefined;
  /** A moving average of the time from a swipe to its report. */
  answerMs = 0;
  slowestRecoveryMs = 0;
  /** The index in `MS.rests` of the rest that it has proved to need. */
  restStep = 0;
  /** How much quiet it takes for its opening to count as over. The long time is tried once, and kept if it helps. */
  #quiet: 'short' | 'long' | 'short again' = 'short';

  get quietMs(): number {
    return this.#quiet === 'long' ? MS.longQuiet : MS.quiet;
  }

  get authenticates(): boolean {
    return this.commands.has(CHALLENGE);
  }

  /** Such a POS could tell if its reader became another while it was connected. */
  get knowsReader(): boolean {
    return IDENTIFYING.some((command) => this.commands.has(command));
  }

  noteAnswer(ms: number): void {
    this.answerMs = this.answerMs > 0 ? 0.9 * this.answerMs + 0.1 * ms : Math.min(ms, MS.briefTimeout);
  }

  /**
   * After a failure, relearns the opening once with a longer wait, in case we swiped too soon. A wrong report shows
   * that the swipe did arrive.
   */
  doubtOpening(reportedWrongly: boolean): void {
    // Go back to the short wait if the long one brought no answer, or if a known last command marks the end of the opening.
    if (this.#quiet === 'long' && (!this.hasAnswered || this.opening?.last)) this.#quiet = 'short again';
    if (this.#quiet !== 'short' || (!this.openedLate && (this.hasAnswered || reportedWrongly))) return;
    [this.#quiet, this.opening] = ['long', undefined];
    this.discoveries++;
  }

  /** Lengthens the search's rests. Gives false where they are as long as they get. */
  slowDown(): boolean {
    if (this.restStep === MS.rests.length - 1) return false;
    this.restStep++;
    this.discoveries++;
    return true;
  }
}
