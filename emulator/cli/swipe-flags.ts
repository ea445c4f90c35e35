import type { Command } from '@commander-js/extra-typings';
import { checkValue } from '../../protocol/options.ts';
import { visible } from '../../protocol/text.ts';
import type { SwipeAnswer } from '../control/routes/operator.ts';
import { DURATION } from '../files/formats/values.ts';
import { UNTIL_STATES } from '../reader/states.ts';
import { type FlagsOf, flagGroup } from './flags.ts';
import { EXIT, jsonLine, note, print } from './terminal.ts';

const whenFlags = (command: Command) =>
  command
    .option('--when <state>', `first wait for a state: ${UNTIL_STATES.join(', ')}`)
    .option('--timeout <time>', 'the longest that --when waits (default 10s)');

export const addWhenFlags = flagGroup(whenFlags);

/** A bare number is milliseconds. */
export function millisecondsOf(flag: string, time: string): number {
  return Math.ceil(checkValue(DURATION, /^\d+$/.test(time) ? `${time}ms` : time, flag));
}

export function whenOf({ when, timeout }: FlagsOf<typeof whenFlags>): { when?: string; timeoutMs?: number } {
  return { when, timeoutMs: timeout === undefined ? undefined : millisecondsOf('--timeout', timeout) };
}

export function reportSwipe(answer: SwipeAnswer, flags: { json?: true }): void {
  print(flags.json ? jsonLine(answer) : [answer.message, answer.bytes].filter(Boolean).map(visible).join('\n'));
  if (answer.sent && answer.hosts === 0)
    note('No host is connected, so nobody received it. With --when ready, the swipe waits for one.');
  else if (answer.sent && !answer.written)
    note('Not all of it has reached the hosts. The rest was cut off, or waits for a host or the manual clock.');
  if (!answer.sent && answer.reason !== 'buffered') process.exitCode = EXIT.failed;
}
