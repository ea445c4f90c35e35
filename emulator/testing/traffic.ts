import { spacedHex } from '../../protocol/bytes.ts';
import { shorten, visible } from '../../protocol/text.ts';
import type { ReaderEvent } from '../reader/events.ts';
import { type Parts, partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';

const MOST_EVENTS = 200;

function linesOf(event: ReaderEvent): string[] {
  if (event.type === 'swipe' && event.text)
    return [`swipe: ${event.message}`, `  typed    ${shorten(visible(event.text), 1800)}`];
  const fromHost = event.type === 'command' || event.type === 'junk' ? event.bytes : undefined;
  const toHost = event.type === 'command' ? event.reply : event.type === 'swipe' ? event.bytes : undefined;
  const shown = (arrow: string, bytes: Buffer | undefined): string[] =>
    bytes?.length ? [`  ${arrow} ${shorten(spacedHex(bytes), 1800)}`] : [];
  return [`${event.type}: ${event.message}`, ...shown('host   →', fromHost), ...shown('reader →', toHost)];
}

/** A test that waits for such output can only time out, while the swipe's event says that it was sent. */
function waitingOutput({ line, options }: Parts): string[] {
  if (line.flow === 'idle') return [];
  if (line.flow === 'held') return ['Output has not reached the POS, which is holding it back with flow control.'];
  return options.clock === 'manual'
    ? [
        "Output has not reached the POS: it waits for reader.advanceClock(ms), since this reader's clock is manual.",
        "A stall or delay fault and real pacing take time. Advance the clock, or set the reader option clock to 'real'.",
      ]
    : ['Output has not reached the POS: it waits for a timer. If the test fakes timers, it must advance them.'];
}

/** Why a POS may have done nothing with a swipe whose event says that it was sent. */
function unnoticedSwipe(events: ReaderEvent[]): string[] {
  const { text, sent, hosts } = events.findLast((event) => event.type === 'swipe') ?? {};
  if (sent && hosts === 0) {
    const fix = text
      ? 'To type it into a page, use the swipe fixture or typeSwipe.'
      : 'Await reader.hostConnected() first.';
    return [`No POS was connected at the last swipe, so it reached nobody. ${fix}`];
  }
  if (!text || text.endsWith('\r')) return [];
  return [
    "The last swipe was typed with no Enter after it. If the POS waits for one, give the reader set: { postamble: '\\r' }.",
  ];
}

/** Keeps a reader's newest events. Gives the function that puts them into words for a failed test. */
export function keepTraffic(reader: Reader): () => string {
  const parts = partsOf(reader);
  const events: ReaderEvent[] = [];
  reader.on((event) => {
    if (events.push(event) > MOST_EVENTS) events.shift();
  });
  // A test's clean-up empties the line before the report is made.
  let waiting: string[] = [];
  parts.trace.on(({ type }) => {
    if (type === 'queued') waiting = [];
    else if (type === 'host-left' || (type === 'discarded' && parts.line.closed))
      waiting = parts.line.flow === 'idle' ? waiting : waitingOutput(parts);
  });
  return () =>
    [
      ...(parts.line.flow === 'idle' ? waiting : waitingOutput(parts)),
      ...unnoticedSwipe(events),
      `SecureMag traffic (seed ${parts.options.seed})`,
      ...(events.length > 0 ? events.flatMap(linesOf) : ['There was none: no POS connected, and no card was swiped.']),
    ].join('\n');
}
