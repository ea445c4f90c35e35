import type { Command } from 'commander';
import { visible } from '../../protocol/text.ts';
import type { SwipeAnswer } from '../control/answers.ts';
import { addCardFlags, swipeOf } from './card-flags.ts';
import type { Flags } from './flags.ts';
import { addRemoteFlags, call } from './remote.ts';
import { EXIT, jsonLine, note, print } from './terminal.ts';

export function define(command: Command): void {
  addRemoteFlags(addCardFlags(command))
    .description('swipe a card on a running emulator')
    .action(async (named: string | undefined, flags: Flags) => {
      const [card, options] = await swipeOf(named, flags);
      const answer = await call<SwipeAnswer>(flags, 'POST', '/swipe', { card, ...options });
      print(flags.json ? jsonLine(answer) : [answer.message, answer.bytes].filter(Boolean).map(visible).join('\n'));
      if (answer.sent && answer.hosts === 0) note('No host is connected, so nobody received it.');
      if (!answer.sent && answer.reason !== 'buffered') process.exitCode = EXIT.failed;
    });
}
