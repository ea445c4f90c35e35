import type { Command } from '@commander-js/extra-typings';
import { addCardFlags, swipeOf } from './card-flags.ts';
import { addRemoteFlags, call } from './remote.ts';
import { addWhenFlags, millisecondsOf, reportSwipe, whenOf } from './swipe-flags.ts';

const USUAL_WAIT_MS = 30_000;

/** A card may follow a bare `--wait`, and is then taken for its value. */
function waitAndCard(
  wait: string | true | undefined,
  card: string | undefined,
): [number | undefined, string | undefined] {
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
