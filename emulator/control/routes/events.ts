import type { Context } from 'hono';
import { streamSSE } from 'hono/streaming';
import { checkValue, option } from '../../../protocol/options.ts';
import { EVENT_TYPES } from '../../reader/events.ts';
import { eventAnswer, eventsAnswer } from '../answers.ts';
import type { EventLog } from '../event-log.ts';
import type { Router } from '../routing.ts';

const LONGEST_WAIT_MS = 120_000;
const KEEP_ALIVE_MS = 15_000;
const AFTER_HELP = 'Only events with a higher number. By default, those since the reader was made or last reset';

const filter = {
  after: option.whole(0, Number.MAX_SAFE_INTEGER, AFTER_HELP),
  type: option.word(EVENT_TYPES),
};

function streamEvents(context: Context, log: EventLog, after: number, type: string | undefined): Response {
  const { signal } = context.req.raw;
  const resumed = context.req.header('last-event-id');
  let seen = resumed ? checkValue(filter.after, resumed, 'Last-Event-ID', 'BAD_REQUEST') : after;
  return streamSSE(context, async (stream) => {
    await stream.write(': open\n\n');
    while (!log.closed && !signal.aborted && !stream.aborted) {
      const { events, last, missed } = await log.next(seen, type, KEEP_ALIVE_MS, signal);
      if (missed > 0) await stream.writeSSE({ event: 'missed', data: JSON.stringify({ missed }) });
      for (const event of events) await stream.writeSSE({ id: String(event.id), data: JSON.stringify(event) });
      if (events.length === 0) await stream.write(': alive\n\n');
      seen = last;
    }
  });
}

export function eventRoutes({ route }: Router): void {
  route('GET events', {
    summary: 'Get numbered events, or wait for the next',
    query: option.fields({
      ...filter,
      waitMs: option.whole(0, LONGEST_WAIT_MS, 'Where there is none yet, wait this long for one'),
    }),
    answer: eventsAnswer,
    handle: ({ served: { log, lastBeforeReset }, query: { after = lastBeforeReset, type, waitMs = 0 }, context }) =>
      context.req.header('accept')?.includes('text/event-stream')
        ? streamEvents(context, log, after, type)
        : log.next(after, type, waitMs, context.req.raw.signal),
  });

  // A route of its own, since a generated client reads each operation in one way only.
  route('GET events/stream as streamEvents', {
    summary: 'Follow the events as server-sent events',
    query: option.fields(filter),
    answer: eventAnswer,
    streams: true,
    handle: ({ served: { log, lastBeforeReset }, query: { after = lastBeforeReset, type }, context }) =>
      streamEvents(context, log, after, type),
  });
}
