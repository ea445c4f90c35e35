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
  /** Goes up with each discovery after which a run that has just failed deserves another try. */
  discoveries = 0;
  /** Every command that it has sent, those that it repeats while nothing happens, and those that came last before a swipe. */
  readonly commands = new Set<string>();
  readonly polls = new Set<string>();
  readonly waitsWith = new Set<string>();
  /** Undefined until its start has been watched. */
  opening: Opening | undefined;
  /** After this much quiet, its opening is taken to be over. */
  quietMs: number = MS.quiet;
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
  /** From its start to its connection, and for a POS that is typed at, to its first report. */
  startMs = 0;
  firstAnswerMs: number | undefined;
  /** A moving average of the time from a swipe to its report. */
  answerMs = 0;
  slowestRecoveryMs = 0;
  /** The index in `MS.rests` of the rest that it has proved to need. */
  restStep = 0;
  #longOpening: 'untried' | 'tried' = 'untried';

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

  /** Called after a failure. If the first swipe may have come too soon, the next opening is watched for longer, once. */
  doubtOpening(misreported: boolean): void {
    if (this.#longOpening === 'tried') {
      // Later starts are spared the longer wait, unless it let a POS that sends no commands answer.
      if (!this.hasAnswered || this.opening?.last) this.quietMs = MS.quiet;
    } else if (this.openedLate || !(this.hasAnswered || misreported)) {
      this.#longOpening = 'tried';
      this.quietMs = MS.longQuiet;
      this.opening = undefined;
      this.discoveries++;
    }
  }

  /** Lengthens the search's rests. Gives false where they are as long as they get. */
  slowDown(): boolean {
    if (this.restStep >= MS.rests.length) return false;
    this.restStep++;
    this.discoveries++;
    return true;
  }
}
