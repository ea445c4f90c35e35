// Keeps the pauses that the fuzzer puts in a reader's output fair. It ends those of a reply when the POS sends again, and
// notices when a busy machine has stretched those of a swipe.
import type { Stop } from '../../../faults/transmission.ts';
import { partsOf } from '../../../reader/parts.ts';
import type { Reader } from '../../../reader/types.ts';
import { pause, WALL_CLOCK } from '../../../system/wall-clock.ts';
import { MS } from '../timing.ts';

/** The rest of a frame that a POS gave up on can spoil this many swipes after it. */
const STALL_REACH = 1;
/** A reply that is longer than this carries a swipe. */
const LONGEST_PLAIN_REPLY = 40;

/** Gives a test of whether this process was held up inside one of the last swipes, so that a correct POS may have given up on it. */
export function watchLine(reader: Reader): () => boolean {
  const { line, trace } = partsOf(reader);
  let swipesSinceStall = Number.POSITIVE_INFINITY;
  // Those in the last reply, or in a swipe delayed from its first byte, as failure files of older versions have.
  let pauses: Stop[] = [];
  const watchSending = async (): Promise<void> => {
    for (let last = WALL_CLOCK.now(); line.flow === 'flowing'; last = WALL_CLOCK.now()) {
      await pause(1);
      if (WALL_CLOCK.now() - last > MS.stall) swipesSinceStall = 0;
    }
  };
  trace.on((event) => {
    if (event.type === 'swipe') swipesSinceStall++;
    // A late reply then arrives just after the POS gave up on it, and split replies do not pile up.
    if (event.type === 'host-bytes') for (const { ms } of pauses.splice(0)) line.skip(ms);
    if (event.type !== 'queued') return;
    const { stops, kind, output } = event.transmission;
    if (kind !== 'swipe' || stops[0]?.at === 0) pauses = [...stops];
    const carriesSwipe = kind === 'swipe' || output.bytes.length > LONGEST_PLAIN_REPLY;
    if (carriesSwipe && stops.some(({ apart }) => apart)) queueMicrotask(watchSending);
  });
  return () => swipesSinceStall <= STALL_REACH;
}
