// Every time that the fuzzer uses, and how long each kind of wait lasts in one play.
import type { Setup } from './setup.ts';

export const MS = {
  /** The defaults of --timeout and --idle. */
  timeout: 1500,
  idle: 1500,
  /** With no --runs and no --time, a slow POS stops after this, once it has met every hard case. */
  campaign: 40_000,
  /** How long a failure is shrunk for. */
  shrink: 10_000,
  /** Once --time is up, experiments get this long, and then as long again, at the least, to confirm what they found. */
  overtime: 10_000,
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
  /** A correct POS may give up if this process freezes for over `stall` inside a swipe, or over `longStall` at any time. */
  stall: 8,
  longStall: 60,
  /** From the POS's last command to a person's swipe. */
  person: 150,
  /** The least wait for an answer in an experiment, and the wait for a report that should not come. */
  briefTimeout: 250,
  surplus: 30,
  /** Waits are counted in slices, so that little is counted while the machine is too busy to run anybody. */
  slice: 50,
  /** Longer than most programs wait for a reply. */
  lateReply: 1200,
  /** How long the reader is away. The longer time outlasts a POS's first try to connect again. */
  unplugged: 20,
  longUnplugged: 600,
  /** A time with no customer, which is longer than the usual timeouts of sockets and ports. */
  lull: 5500,
  /** A pause early in a campaign, which shows the commands that a POS sends only while it is idle. */
  listen: 1200,
  /** The time that a saved failure allows for an answer when it is played as a scenario. */
  savedAnswer: 100,
  /**
   * Waits after a refusal or trouble. The search starts with the first, and moves up when it proves too short. Each is
   * just above a common POS timeout.
   */
  rests: [5, 130, 330, 650, 1200, Number.POSITIVE_INFINITY],
  /** What may be suggested for --gap. */
  gaps: [100, 250, 500, 1000, 2000],
} as const;

/**
 * `patient` gives the POS all of the user's limits. `search` rests only as long as this POS has proved to need. `brief`,
 * for experiments that are expected to fail, also gives up on it as soon as it is much later than it has ever been.
 */
export type PaceName = 'patient' | 'search' | 'brief';

export interface Pace extends Pick<Setup, 'timeoutMs' | 'idleMs' | 'gapMs'> {
  name: PaceName;
  /** For the POS to be ready for a card again after trouble. */
  recoveryMs: number;
  /** For a command that a trap waits for, beyond twice the time that it usually takes to come. */
  cueMs: number;
  /** For an answer to a swipe that the POS may refuse in silence. */
  refusalMs: number;
  /** From the POS's last command to the swipe. */
  reactionMs: number;
}

/** How long to listen after the last swipe for reports that should not come. */
export function surplusMs(listen: 'short' | 'long', { habits, timeoutMs }: Setup): number {
  const usualMs = (listen === 'long' ? 5 : 1) * MS.surplus + 2 * Math.min(habits.answerMs, MS.person);
  return usualMs + Math.min(1.5 * habits.repeatMs, timeoutMs);
}

export function paceOf(name: PaceName, { habits, ...limits }: Setup): Pace {
  const { answerMs, startMs, slowestRecoveryMs } = habits;
  const restMs = name === 'patient' ? Number.POSITIVE_INFINITY : (MS.rests[habits.restStep] as number);
  // A POS needs time to discard a partial frame, so this is at least the second of `MS.rests`, unless --idle is less.
  const idleMs = Math.min(Math.max(restMs, MS.rests[1]), limits.idleMs);
  // Far longer than this POS takes over an answer. One that is slow to start is also slow at its first card.
  const ampleMs = Math.max(MS.briefTimeout, 6 * answerMs, Math.min(startMs, 2 * MS.briefTimeout), idleMs);
  const cut = (fullMs: number, briefMs: number): number => (name === 'brief' ? Math.min(briefMs, fullMs) : fullMs);
  return {
    ...{ name, idleMs, gapMs: limits.gapMs },
    timeoutMs: cut(limits.timeoutMs, ampleMs),
    recoveryMs: cut(limits.timeoutMs + limits.idleMs, ampleMs + 1.5 * slowestRecoveryMs),
    cueMs: limits.timeoutMs + (name === 'patient' ? limits.idleMs : 0),
    refusalMs: habits.refusesSilently ? Math.min(restMs + 3 * answerMs, limits.timeoutMs) : limits.timeoutMs,
    reactionMs: Math.min(restMs, MS.person),
  };
}
