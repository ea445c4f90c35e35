import { TRACK_INDEXES } from '../../protocol/card/encoding.ts';
import type { Build, CardRead } from '../../protocol/card/head.ts';
import { prepareSwipe } from '../../protocol/formats/message.ts';
import { encryptionKey, needsKey, type SwipeKey } from '../../protocol/formats/secure.ts';
import { OFF, type Settings } from '../../protocol/settings/table.ts';
import { labelOf } from '../../protocol/settings/values.ts';
import { type CapturedSwipe, currentKey, currentKsn } from './context.ts';
import { isEncrypting, levelOf } from './controller.ts';
import type { Snapshot } from './machine.ts';
import type { Silence } from './silences.ts';

/** What the firmware made of a card. */
export interface CardOutcome {
  read: CardRead;
  /** What is to be sent now. */
  output: CapturedSwipe | undefined;
  reason: Silence | null;
  ksn: Buffer | undefined;
  led: 'green' | 'red' | null;
  beeps: number;
}

export function ignoredCard(read: CardRead, reason: Silence): CardOutcome {
  return { read, output: undefined, reason, ksn: undefined, led: null, beeps: 0 };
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
export function capture(read: CardRead, snapshot: Snapshot, build: Build): CapturedSwipe | Silence {
  const { context } = snapshot;
  const swipe = prepareSwipe(read, context.settings, isEncrypting(snapshot), build);
  if (typeof swipe === 'string') return swipe;
  if (swipe.format !== 'secure' || levelOf(snapshot) === 0 || !needsKey(swipe.read, context.settings))
    return { swipe, key: undefined };
  const key: SwipeKey = {
    key: encryptionKey(currentKey(context), context.settings),
    ksn: currentKsn(context) as Buffer,
    sessionId: levelOf(snapshot) === 4 ? context.sessionId : undefined,
  };
  return { swipe, key };
}

/** Puts into words why the machine had no transition for a swipe. */
export function whyIgnored(snapshot: Snapshot): Silence {
  const { buffer } = snapshot.value;
  const armsItself = labelOf(snapshot.context.settings, 'reading') === 'auto-arm';
  if (levelOf(snapshot) === 0) return 'out-of-keys';
  if (buffer === 'disabled') return 'reading-disabled';
  return buffer === 'disarmed' || (buffer === 'holding' && !armsItself) ? 'not-armed' : 'not-authenticated';
}
