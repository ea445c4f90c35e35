// Every time that the fuzzer uses, and what it learns of the time that a POS needs.

export const MS = {
  /** The defaults of --timeout and --idle. */
  timeout: 1500,
  idle: 1500,
  /** With no --runs and no --time, a slow POS stops after this, once it has met every hard case. */
  campaign: 40_000,
  shrink: 10_000,
  /** For a POS to connect: one that a command starts, and one that a person has to start or plug in. */
  connect: 30_000,
  attach: 120_000,
  /** Added to the first timeout of a POS that is typed at, since nothing shows when it has started. */
  start: 3000,
  /** The opening commands are over after this much quiet: at first, if that proves short, and at the latest. */
  quiet: 400,
  longQuiet: 2500,
  opening: 5000,
  /** The pause between two reads of one message. A USB serial adapter makes longer ones. */
  split: 10,
  /** If this process is held up for longer in the middle of a message, a correct POS may give up on it. */
  stall: 8,
  /** From the POS's last command to a person's swipe. */
  person: 150,
  /** The least wait for an answer in an experiment, and the wait for a report that should not come. */
  briefTimeout: 250,
  surplus: 30,
  /** Waits are counted in slices, so that little is counted while the machine is too busy to run anybody. */
  slice: 50,
  /** Trouble: longer than most programs wait for a reply, a swipe that waits for a command, and a pulled plug. */
  lateReply: 1200,
  heldSwipe: 300,
  unplugged: 20,
  /** A time with no customer, which is longer than the usual timeouts of sockets and ports. */
  lull: 5500,
  /** In a saved failure, a wait up to this long stands for the POS's answer, and a longer one for its recovery. */
  savedAnswer: 100,
  /** The quiet that the search allows after a refusal or damage. Each is just above an idle time in common use. */
  rests: [5, 130, 330, 650, 1200],
  /** What may be suggested for --gap. */
  gaps: [100, 250, 500, 1000, 2000],
} as const;

/** The user's limits. No failure that may be a matter of time stands until it shows with all of them used. */
export interface Limits {
  timeoutMs: number;
  idleMs: number;
  gapMs: number;
}

/** How long each kind of wait lasts in one play. */
export interface Pace extends Limits {
  /** For an answer to a swipe that the POS may refuse in silence. */
  refusalMs: number;
  reactionMs: number;
}

/** `search` waits as little as this POS has proved to need, `brief` also cuts the timeout, and `patient` cuts nothing. */
export type PaceName = 'search' | 'brief' | 'rested' | 'patient';

/** What has been learnt of a POS, over all its starts. */
export class Habits {
  /** Goes up with each discovery that makes an earlier failure void. */
  discoveries = 0;
  quietMs: number = MS.quiet;
  /** How many commands it opens with, and how long they take. Undefined until it has been watched. */
  openingCommands: number | undefined;
  openingMs = 0;
  /** The names of the commands that it opens with, and of those that it sends later. */
  readonly opening = new Set<string>();
  readonly routine = new Set<string>();
  /** It sent a new command so soon after its opening that the first swipe may have interrupted that. */
  openedLate = false;
  authenticates = false;
  /** It makes a new connection for each card. */
  reconnects = false;
  refusesSilently = false;
  hasAnswered = false;
  startMs = 0;
  firstAnswerMs: number | undefined;
  /** A moving average of the time from a swipe to its report. */
  answerMs = 0;
  #rest = 0;
  #waitedLonger = false;

  noteAnswer(ms: number): void {
    this.answerMs = this.hasAnswered ? 0.9 * this.answerMs + 0.1 * ms : Math.min(ms, MS.briefTimeout);
    this.hasAnswered = true;
  }

  /** After a failure: once, watches the next opening for longer, if the first swipe may have come too soon. */
  doubtOpening(misreported: boolean): void {
    if (this.#waitedLonger) {
      // The longer wait has not helped, so later starts are spared it.
      if (!this.hasAnswered || this.openingCommands) this.quietMs = MS.quiet;
    } else if (this.openedLate || !(this.hasAnswered || misreported)) {
      this.#waitedLonger = true;
      this.quietMs = MS.longQuiet;
      this.openingCommands = undefined;
      this.discoveries++;
    }
  }

  /** Lengthens the search's waits. Gives false where they are as long as they get. */
  slowDown(): boolean {
    return this.#rest++ < MS.rests.length;
  }

  pace(name: PaceName, { timeoutMs, idleMs, gapMs }: Limits): Pace {
    const full = name === 'patient' || name === 'rested';
    const restMs = (!full && MS.rests[this.#rest]) || Number.POSITIVE_INFINITY;
    const briefMs = Math.max(MS.briefTimeout, 6 * this.answerMs, Math.min(this.startMs, 2 * MS.briefTimeout));
    const neededMs = Math.min(Math.max(restMs, MS.rests[1]), idleMs);
    return {
      timeoutMs: name === 'search' || name === 'patient' ? timeoutMs : Math.min(Math.max(briefMs, neededMs), timeoutMs),
      idleMs: neededMs,
      gapMs,
      refusalMs: this.refusesSilently ? Math.min(restMs + 3 * this.answerMs, timeoutMs) : timeoutMs,
      reactionMs: Math.min(restMs, MS.person),
    };
  }
}
