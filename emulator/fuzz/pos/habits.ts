import { spacedHex } from '../../../protocol/bytes.ts';
import { COMMAND } from '../../../protocol/commands/frames.ts';

/** How long a program must be quiet before its opening commands count as over: at first, and if that proves short. */
export const QUIET_MS = { usual: 400, long: 2500 };

/** A command without its data, as a fault names it. */
export function commandName(framed: Buffer): string {
  return spacedHex(framed.subarray(1, framed[1] === COMMAND.get || framed[1] === COMMAND.set ? 3 : 2));
}

/** What has been learnt of a program, over all its starts. */
export class Habits {
  quietMs = QUIET_MS.usual;
  /** How many commands it opens with. Undefined until it has been watched. */
  openingCommands: number | undefined;
  /** From its connecting to the last of those commands. */
  openingMs = 0;
  /** The names of the commands that it opens with, and of those that it sends later. */
  readonly opening = new Set<string>();
  readonly routine = new Set<string>();
  /** It sent a new command so soon after its opening that the first swipe may have interrupted that. */
  openedLate = false;
  authenticates = false;
  hasAnswered = false;
  startMs = 0;
  /** For a program that is typed at, which may still be starting when the first swipe comes. */
  firstAnswerMs: number | undefined;
  /** A moving average of the time from a swipe to its report. */
  answerMs = 0;

  noteAnswer(ms: number): void {
    this.answerMs = this.hasAnswered ? 0.9 * this.answerMs + 0.1 * ms : Math.min(ms, 100);
    this.hasAnswered = true;
  }

  /** Watches the next opening afresh, for longer. */
  waitLonger(): void {
    this.quietMs = QUIET_MS.long;
    this.openingCommands = undefined;
  }
}
