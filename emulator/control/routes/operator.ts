import * as z from 'zod';
import { toHex } from '../../../protocol/bytes.ts';
import { option, requiring } from '../../../protocol/options.ts';
import { checkFault, FAULT } from '../../faults/fault-options.ts';
import { LONGEST_ADVANCE_MS } from '../../firmware/clock.ts';
import { SILENCES, type Silence } from '../../firmware/silences.ts';
import { SWIPE_REQUEST } from '../../reader/card-fields.ts';
import { splitSwipe } from '../../reader/cards.ts';
import { playPatiently, swipePatiently } from '../../reader/patient-swipe.ts';
import { STATE } from '../../reader/states.ts';
import type { SwipeResult } from '../../reader/swipe-result.ts';
import type { Reader } from '../../reader/types.ts';
import { faultsAnswer } from '../answers.ts';
import { BODY_LIMIT_BYTES, type Router, timeoutMs } from '../routing.ts';

export const swipeAnswer = z.object({
  sent: z.boolean(),
  written: z.boolean().describe('Every host has been handed every byte. None was thrown away, and none still waits'),
  bytes: z.string().describe('Hex'),
  reason: z.enum(Object.keys(SILENCES) as Silence[]).nullable(),
  message: z.string(),
  ksn: z.string().nullable(),
  tracks: z.array(z.string()),
  led: z.enum(['green', 'red']).nullable(),
  beeps: z.int(),
  hosts: z.int().describe('How many hosts were connected to receive it'),
  text: z.string().optional().describe("On a keyboard interface: what a host with the reader's layout sees typed"),
  keys: z
    .array(z.object({ code: z.string(), key: z.string(), down: z.boolean(), ms: z.number() }))
    .optional()
    .describe('On a keyboard interface: every press and release, with its time from the start of the swipe'),
});

export type SwipeAnswer = z.output<typeof swipeAnswer>;

const MESSAGE = option.text(0, BODY_LIMIT_BYTES, 'One message, in hex or as typed text');
const patienceShape = {
  when: STATE,
  timeoutMs,
  waitForHostMs: { ...timeoutMs, help: 'First wait this long, at most, for a host. With none, no card is swiped' },
  early: option.flag('Do not wait until the last swipe has gone out'),
};

/** Makes the swipe, and answers once its output is written. */
async function answerSwipe(
  reader: Reader,
  swipe: (onSwiped: () => void) => Promise<SwipeResult>,
): Promise<SwipeAnswer> {
  // Asked in the same turn as the swipe, so that the answer is about no other.
  let written: Promise<boolean> | undefined;
  const result = await swipe(() => {
    written = reader.written();
  });
  return { ...result, bytes: toHex(result.bytes), written: result.sent && (await written) === true };
}

export function operatorRoutes({ route, lookup, action }: Router): void {
  route('POST swipe', {
    summary: 'Swipe a card, and answer once its output is written',
    body: option.fields({ ...SWIPE_REQUEST, ...patienceShape }),
    answer: swipeAnswer,
    handle({ served: { reader }, body: { when, timeoutMs, waitForHostMs, early, ...request }, context }) {
      const patience = { when, timeoutMs, waitForHostMs, early, signal: context.req.raw.signal };
      return answerSwipe(reader, (onSwiped) =>
        swipePatiently(reader, ...splitSwipe(request), { ...patience, onSwiped }),
      );
    },
  });

  route('POST play', {
    summary: "Send a captured message as the reader's own, and answer once it is written",
    body: requiring(['data'], option.fields({ data: MESSAGE, ...patienceShape })),
    answer: swipeAnswer,
    handle({ served: { reader }, body: { data, ...patience }, context }) {
      const { signal } = context.req.raw;
      return answerSwipe(reader, (onSwiped) => playPatiently(reader, data, { ...patience, signal, onSwiped }));
    },
  });

  const advance = requiring(['advanceMs'], option.fields({ advanceMs: option.number(0, LONGEST_ADVANCE_MS) }));
  action('POST clock as advanceClock', 'Move the manual clock', advance, ({ reader }, { advanceMs }) =>
    reader.advanceClock(advanceMs),
  );
  action('POST power-cycle', 'Turn the power off and on', undefined, ({ reader }) => reader.powerCycle());
  action('POST unplug', 'Unplug the reader', undefined, ({ reader }) => reader.unplug());
  action('POST plug-in', 'Plug the reader in', undefined, ({ reader }) => reader.plugIn());

  const locks = option.fields({ capsLock: option.flag(), numLock: option.flag() });
  action('POST locks as setLocks', "Set the host's Caps Lock and Num Lock", locks, ({ reader }, body) =>
    reader.setLocks(body),
  );

  const faults = option.either(FAULT, option.list(FAULT, 100));
  action('POST faults as addFaults', 'Add a fault, or a list of them', faults, ({ reader }, body) => {
    for (const fault of [body].flat().map(checkFault)) reader.addFault(fault);
  });
  action('DELETE faults as clearFaults', 'Clear every fault', undefined, ({ reader }) => reader.clearFaults());
  lookup('GET faults', 'List the faults that are still to fire', faultsAnswer, ({ served }) => served.reader.faults());
}
