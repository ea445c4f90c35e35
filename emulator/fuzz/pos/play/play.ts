// What the parts of the player share while they play one trial, and what that comes to.

import type { Cue } from '../cases/draft.ts';
import type { Step } from '../failure-file.ts';
import type { Finding } from '../judge/expectations.ts';
import type { Pace } from '../timing.ts';
import type { Avoided } from './choosing.ts';
import type { Sighting } from './dialogue.ts';
import type { Session } from './session.ts';
import type { MadeSwipe } from './swiping.ts';

/** What has been done so far in a play. */
export interface Transcript {
  /** The reader's first KSN, and the steps of a scenario that does the same. */
  ksn: Buffer | undefined;
  steps: Step[];
  swipes: MadeSwipe[];
  /** The cues that came, and the place in the trial of the last action that was begun. */
  cues: Cue[];
  place: number;
  /** The KSN at which the POS did not get ready for a swipe. */
  stuckAt?: Buffer | undefined;
  /** Whether the fuzzer went on after a rest that may have been too short for the POS. */
  hurried: boolean;
  /** Whether there was damage or trouble to get over. */
  troubled: boolean;
}

export interface Outcome extends Transcript {
  finding: Finding | undefined;
  sightings: Sighting[];
  /** How long it took, from the POS's connection on. */
  ms: number;
  /** See `LineWatch.stalled`. */
  stalled: boolean;
  /** Whether this process was held up for long at any time in it. */
  heldUp: boolean;
  /** For a failure: the end of the POS's log, and of the reader's journal. */
  log: string;
  traffic: string[];
}

export interface Play {
  session: Session;
  pace: Pace;
  avoided: Avoided;
  transcript: Transcript;
}
