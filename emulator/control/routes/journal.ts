import * as z from 'zod';
import { fields, schemaOf } from '../../../protocol/schema.ts';
import { EXPECTED_COMMANDS } from '../../journal/expected.ts';
import { STATE } from '../../reader/states.ts';
import { commandAnswer, warningAnswer } from '../answers.ts';
import { type Router, timeoutMs } from '../routing.ts';

/** What the POS has done, and waits for what it will do. */
export function journalRoutes({ route, action }: Router): void {
  route('GET /api/readers/:id/commands', {
    summary: 'List the commands that the POS has sent since the last reset',
    answer: z.array(commandAnswer),
    handle: ({ served }) => served.upToDate((reader) => reader.commands()),
  });

  route('GET /api/readers/:id/warnings', {
    summary: 'List what makes this test doubtful',
    answer: z.array(warningAnswer),
    handle: ({ served }) => served.upToDate((reader) => reader.warnings()),
  });

  route('GET /api/readers/:id/traffic', {
    summary: 'Get the text that a failed test prints',
    answer: z.object({ text: z.string() }),
    handle: ({ served }) => served.upToDate((reader) => ({ text: reader.traffic() })),
  });

  const until = fields({ state: schemaOf(STATE), timeoutMs });
  action('POST /api/readers/:id/until', 'Wait for a state', until, ({ reader }, { state, timeoutMs }, { req }) =>
    reader.until(state, { timeoutMs, signal: req.raw.signal }),
  );

  action(
    'POST /api/readers/:id/expect-sent',
    'Wait until the POS has sent these commands, in this order',
    fields({ commands: schemaOf(EXPECTED_COMMANDS), timeoutMs }),
    ({ reader }, { commands, timeoutMs }, { req }) =>
      reader.expectSent(commands, { timeoutMs, signal: req.raw.signal }),
  );
}
