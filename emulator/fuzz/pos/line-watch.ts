import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';

/** What the pauses of a split message may take beyond their own length: each, and all together. */
const SLACK_MS = { each: 3, all: 25 };

/** Output that a fault delays has done its work once the program sends something more, and is then let go. */
export function endDelaysEarly(reader: Reader): void {
  const { trace, line } = partsOf(reader);
  let delayMs = 0;
  trace.on((event) => {
    const [stop] = event.type === 'queued' ? event.transmission.stops : [];
    if (stop?.at === 0 && !stop.apart) delayMs = stop.ms;
    if (event.type !== 'host-bytes' || delayMs === 0) return;
    const ms = delayMs;
    delayMs = 0;
    queueMicrotask(() => line.closed || line.skip(ms));
  });
}

/** Tells of each split message once it has left, and for how long this process was held up between its pieces. */
export function timeSplits(reader: Reader, onSplit: (stallMs: number) => void): void {
  const { trace, line } = partsOf(reader);
  trace.on((event) => {
    const splits = event.type === 'queued' ? event.transmission.stops.filter(({ apart }) => apart) : [];
    if (event.type !== 'queued' || splits.length === 0) return;
    const { bytes, unitBytes, unitMs } = event.transmission.output;
    const pacedMs = partsOf(reader).options.pacing === 'real' ? (bytes.length / unitBytes) * unitMs : 0;
    const allowedMs = splits.reduce((total, { ms }) => total + ms + SLACK_MS.each, pacedMs + SLACK_MS.all);
    // The first piece leaves at the end of this turn.
    queueMicrotask(async () => {
      const due = WALL_CLOCK.now() + allowedMs;
      await line.written();
      onSplit(Math.max(WALL_CLOCK.now() - due, 0));
    });
  });
}
