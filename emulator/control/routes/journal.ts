import * as z from 'zod';
import { fields, schemaOf } from '../../../protocol/schema.ts';
import { EXPECTED_COMMANDS } from '../../journal/expected.ts';
import { STATE } from '../../reader/states.ts';
import { commandAnswer, readerAnswer, warningAnswer } from '../answers.ts';
import { type Router, timeoutMs } from '../routing.ts';

/** What the POS has done, and waits for what it will do. */
export function journalRoutes(route: Router): void {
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

  route('POST /api/readers/:id/until', {
    summary: 'Wait for a state',
    body: fields({ state: schemaOf(STATE), timeoutMs }),
    answer: readerAnswer,
    async handle({ served, body, context }) {
      await served.reader.until(body.state, { timeoutMs: body.timeoutMs, signal: context.req.raw.signal });
      return served.describe();
    },
  });

  route('POST /api/readers/:id/expect-sent', {
    summary: 'Wait until the POS has sent these commands, in this order',
    body: fields({ commands: schemaOf(EXPECTED_COMMANDS), timeoutMs }),
    answer: readerAnswer,
    async handle({ served, body, context }) {
      await served.reader.expectSent(body.commands, { timeoutMs: body.timeoutMs, signal: context.req.raw.signal });
      return served.describe();
    },
  });
}
