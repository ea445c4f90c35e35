import * as z from 'zod';
import { toHex } from '../../../protocol/bytes.ts';
import { checkFault, faultSchema } from '../../line/fault-schema.ts';
import type { WiredReader } from '../../line/wired-reader.ts';
import { splitSwipe, swipeShape } from '../../reader/cards.ts';
import { LONGEST_ADVANCE_MS } from '../../reader/reader.ts';
import { fields, flag, numeric } from '../../reader/schema.ts';
import { readerAnswer, swipeAnswer } from '../answers.ts';
import type { Router } from '../routing.ts';

export function operatorRoutes(route: Router): void {
  /** A route that does something to a reader and answers with its state. */
  const action = <Body extends z.ZodType>(
    name: string,
    summary: string,
    body: Body | undefined,
    act: (reader: WiredReader, body: z.output<Body>) => void,
  ): void =>
    route(name, {
      summary,
      body,
      answer: readerAnswer,
      handle(request) {
        act(request.station.reader, request.body);
        return request.station.describe();
      },
    });

  route('POST /api/readers/:id/swipe', {
    summary: 'Swipe a card, and answer once its output is written',
    body: fields(swipeShape),
    answer: swipeAnswer,
    async handle({ station: { reader }, body }) {
      const result = reader.swipe(...splitSwipe(body));
      const { hosts } = reader.status();
      return { ...result, bytes: toHex(result.bytes), hosts, written: result.sent && (await reader.written()) };
    },
  });

  const advance = fields({ advanceMs: numeric(z.number().min(0).max(LONGEST_ADVANCE_MS)) });
  action('POST /api/readers/:id/clock', 'Move the manual clock', advance, (reader, { advanceMs }) =>
    reader.advanceClock(advanceMs),
  );
  action('POST /api/readers/:id/power-cycle', 'Turn the power off and on', undefined, (reader) => reader.powerCycle());
  action('POST /api/readers/:id/unplug', 'Unplug the reader', undefined, (reader) => reader.unplug());
  action('POST /api/readers/:id/plug-in', 'Plug the reader in', undefined, (reader) => reader.plugIn());

  const locks = fields({ capsLock: flag().optional(), numLock: flag().optional() });
  action('POST /api/readers/:id/locks', "Set the host's Caps Lock and Num Lock", locks, (reader, body) =>
    reader.setLocks(body),
  );

  action(
    'POST /api/readers/:id/faults',
    'Add a fault, or a list of them',
    z.union([faultSchema, z.array(faultSchema).max(100)]),
    (reader, body) => {
      for (const fault of [body].flat().map(checkFault)) reader.addFault(fault);
    },
  );
  action('DELETE /api/readers/:id/faults', 'Clear every fault', undefined, (reader) => reader.clearFaults());
  route('GET /api/readers/:id/faults', {
    summary: 'List the faults that are still to fire',
    answer: z.array(faultSchema),
    handle: ({ station }) => station.reader.faults(),
  });
}
