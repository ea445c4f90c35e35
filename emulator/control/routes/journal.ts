import * as z from 'zod';
import { option, requiring } from '../../../protocol/options.ts';
import { EXPECTED_COMMANDS } from '../../journal/expected.ts';
import { STATE } from '../../reader/states.ts';
import type { Reader } from '../../reader/types.ts';
import { commandAnswer, trafficAnswer, warningAnswer } from '../answers.ts';
import { type Router, timeoutMs } from '../routing.ts';

/** What the POS has done, and waits for what it will do. */
export function journalRoutes({ lookup, action }: Router): void {
  const query = <Answer>(name: string, summary: string, answer: z.ZodType<Answer>, read: (reader: Reader) => Answer) =>
    lookup(`GET ${name}`, summary, answer, ({ served }) => served.upToDate(read));

  const [commands, warnings] = [z.array(commandAnswer), z.array(warningAnswer)];
  query('commands', 'List the commands that the POS has sent since the last reset', commands, (it) => it.commands());
  query('warnings', 'List what makes this test doubtful', warnings, (it) => it.warnings());
  query('traffic', 'Get the text that a failed test prints', trafficAnswer, (it) => ({ text: it.traffic() }));

  const until = requiring(['state'], option.fields({ state: STATE, timeoutMs }));
  action('POST until', 'Wait for a state', until, ({ reader }, { state, timeoutMs }, { req }) =>
    reader.until(state, { timeoutMs, signal: req.raw.signal }),
  );

  action(
    'POST expect-sent',
    'Wait until the POS has sent these commands, in this order',
    requiring(['commands'], option.fields({ commands: EXPECTED_COMMANDS, timeoutMs })),
    ({ reader }, { commands, timeoutMs }, { req }) =>
      reader.expectSent(commands, { timeoutMs, signal: req.raw.signal }),
  );
}
