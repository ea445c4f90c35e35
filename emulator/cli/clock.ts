import type { Command } from '@commander-js/extra-typings';
import { checkValue } from '../../protocol/options.ts';
import { DURATION } from '../files/formats/duration.ts';
import { addRemoteFlags, call } from './remote.ts';
import { printStatus } from './status.ts';

export function define(command: Command): void {
  addRemoteFlags(command)
    .description('move the manual clock of a running emulator')
    .argument('<time>', 'such as 500ms, 120s or 1h')
    .action(async (time: string, flags) => {
      const advanceMs = checkValue(DURATION, time, 'The time');
      printStatus(await call(flags, 'POST', '/clock', { advanceMs }), flags);
    });
}
