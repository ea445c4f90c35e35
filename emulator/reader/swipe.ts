import { TRACK_INDEXES } from '../../protocol/card/encoding.ts';
import type { CardRead } from '../../protocol/card/head.ts';
import type { TrackError } from '../../protocol/card/track-decoder.ts';
import { prepareSwipe } from '../../protocol/formats/message.ts';
import { needsKey, type SwipeKey } from '../../protocol/formats/secure.ts';
import { dataKey } from '../../protocol/security/dukpt.ts';
import { OFF, type Settings } from '../../protocol/settings/table.ts';
import { isEncrypting, levelOf } from './controller.ts';
import type { Snapshot } from './machine.ts';
import { type CapturedSwipe, currentKey, currentKsn, hasFixedKey } from './machine-context.ts';

export const SILENCES = {
  buffered: 'The swipe is held in the buffer until the host reads it with command 51.',
  'no-data': 'No track gave anything to send.',
  'required-track': 'A track that setting 13 requires did not decode.',
  'reading-disabled': 'Reading is turned off by setting 1A.',
  'not-armed': 'The reader is in buffered mode and is not armed.',
  'not-authenticated': 'At level 4 the host must authenticate before each swipe.',
  'out-of-keys': 'The reader is at level 0: its keys are used up.',
  unplugged: 'The reader is unplugged.',
  busy: 'The reader is still holding earlier output that the host has not taken.',
  'keyboard-disabled': 'The PS/2 host has turned the keyboard off.',
} as const;
export type Silence = keyof typeof SILENCES;

export type TrackOutcome = 'good' | 'absent' | TrackError;

export interface SwipeResult {
  sent: boolean;
  /** What goes on the wire, faults included. Empty where nothing is sent. */
  bytes: Buffer;
  /** Why nothing is sent. */
  reason: Silence | null;
  message: string;
  /** The KSN that encrypted this swipe. */
  ksn: string | null;
  /** How each track decoded. */
  tracks: TrackOutcome[];
  /** Null where the reader ignored the card. */
  led: 'green' | 'red' | null;
  beeps: number;
}

export function outcomesOf({ tracks }: CardRead): TrackOutcome[] {
  return tracks.map((track) => (track.status === 'failed' ? track.error : track.status));
}

function goodTracks({ tracks }: CardRead): number {
  return TRACK_INDEXES.reduce<number>((count, index) => count + (tracks[index].status === 'good' ? 1 : 0), 0);
}

export function isGoodRead(read: CardRead): boolean {
  return goodTracks(read) > 0 && !read.tracks.some(({ status }) => status === 'failed');
}

/** Manual 5: a beep for each track that decoded. */
export function beepsFor(read: CardRead, settings: Settings): number {
  return settings.beep === OFF ? 0 : goodTracks(read);
}

/** What the swipe will be if the machine takes it. */
export function capture(read: CardRead, snapshot: Snapshot): CapturedSwipe | Silence {
  const { context } = snapshot;
  const swipe = prepareSwipe(read, context.settings, isEncrypting(snapshot));
  if (typeof swipe === 'string') return swipe;
  if (swipe.format !== 'secure' || levelOf(snapshot) === 0 || !needsKey(swipe.read, context.settings))
    return { swipe, key: undefined };
  const transactionKey = currentKey(context);
  const key: SwipeKey = {
    key: hasFixedKey(context) ? transactionKey : dataKey(transactionKey),
    ksn: currentKsn(context) as Buffer,
    sessionId: levelOf(snapshot) === 4 ? context.sessionId : undefined,
  };
  return { swipe, key };
}

export function isTakenBy(snapshot: Snapshot, captured: CapturedSwipe): boolean {
  return snapshot.can({ type: 'SWIPE', good: true, captured });
}

/** Puts into words why the machine had no transition for a swipe. */
export function whyIgnored(snapshot: Snapshot): Silence {
  const { buffer } = snapshot.value;
  if (levelOf(snapshot) === 0) return 'out-of-keys';
  if (buffer === 'disabled') return 'reading-disabled';
  return buffer === 'disarmed' || buffer === 'holding' ? 'not-armed' : 'not-authenticated';
}
