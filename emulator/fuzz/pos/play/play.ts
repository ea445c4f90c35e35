// What the parts of the player share while they play one trial, and what that comes to.

import type { Cue } from '../cases/draft.ts';
import type { Step } from '../failure-file.ts';
import type { Finding } from '../judge/expectations.ts';
import type { Pace, PaceName } from '../timing.ts';
import type { Sighting } from './dialogue.ts';
import type { Session } from './session.ts';
import type { MadeSwipe } from './swiping.ts';

/** What has been done so far in a play. */
interface Transcript {
  /** The reader's first KSN. */
  ksn: Buffer | undefined;
  /** The steps of a scenario that does the same. */
  steps: Step[];
  swipes: MadeSwipe[];
  /** The cues whose commands came. */
  cues: Cue[];
  /** The index in the trial of the last item that was begun. */
  place: number;
  /** The fuzzer stopped waiting with no sign that the POS was ready. Except at the patient pace, that may have been too soon. */
  hurried: boolean;
  /** Whether there was damage or trouble to get over. */
  troubled: boolean;
}

export interface Outcome extends Transcript {
  finding: Finding | undefined;
  /** For a failure: the KSN of the next swipe, where the POS may have met it in a reply already. */
  nextKsn: Buffer | undefined;
  sightings: Sighting[];
  /** The places of the items whose trouble was not staged, because its command never came or the play ended first. */
  missed: number[];
  pace: PaceName;
  /** How long it took, from the POS's connection on. */
  ms: number;
  /** Whether this process was held up: for long at any time, or even briefly between the pieces of a swipe. */
  stalled: boolean;
  stalledInSwipe: boolean;
  /** For a failure: the end of the POS's log, and of the reader's journal. */
  log: string;
  traffic: string[];
}

export interface Play {
  session: Session;
  pace: Pace;
  /** The keys of the traits that are kept off a swipe that does not ask for them, as far as that can be done. */
  avoided: ReadonlySet<string>;
  transcript: Transcript;
  /** The POS's command count when trouble hit one of its commands. Cleared when the wait for recovery begins. */
  commandsAtStrike?: number | undefined;
}
