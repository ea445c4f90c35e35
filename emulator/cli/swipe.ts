import type { Command } from '@commander-js/extra-typings';
import { checkValue } from '../../protocol/options.ts';
import { visible } from '../../protocol/text.ts';
import type { SwipeAnswer } from '../control/routes/operator.ts';
import { DURATION } from '../files/formats/values.ts';
import { UNTIL_STATES } from '../reader/types.ts';
import { addCardFlags, swipeOf } from './card-flags.ts';
import { type FlagsOf, flagGroup } from './flags.ts';
import { addRemoteFlags, call } from './remote.ts';
import { EXIT, jsonLine, note, print } from './terminal.ts';

const USUAL_WAIT_MS = 30_000;

const whenFlags = (command: Command) =>
  command
    .option('--when <state>', `first wait for a state: ${UNTIL_STATES.join(', ')}`)
    .option('--timeout <time>', 'the longest that --when waits (default 10s)');

export const addWhenFlags = flagGroup(whenFlags);

/** A bare number is milliseconds. */
function millisecondsOf(flag: string, time: string): number {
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

/** A card may follow a bare `--wait`, and is then taken for its value. */
function waitAndCard(wait?: string | true, card?: string): [number | undefined, string | undefined] {
  if (typeof wait !== 'string') return [wait && USUAL_WAIT_MS, card];
  if (card === undefined && !/^[\d.]+\s*[a-z]{0,3}$/i.test(wait)) return [USUAL_WAIT_MS, wait];
  return [millisecondsOf('--wait', wait), card];
}

export function define(command: Command): void {
  addWhenFlags(addRemoteFlags(addCardFlags(command)))
    .description('swipe a card on a running emulator')
    .option('--wait [time]', 'first wait for a host to connect, at most this long (default 30s)')
    .option('--early', 'do not wait until the last swipe has gone out')
    .action(async (given, flags) => {
      const [waitForHostMs, named] = waitAndCard(flags.wait, given);
      const [card, options] = swipeOf(named, flags);
      const request = { card, ...options, ...whenOf(flags), waitForHostMs, early: flags.early };
      reportSwipe(await call(flags, 'POST', '/swipe', request), flags);
    });
}
