import type { Command } from 'commander';
import { parseWith } from '../reader/schema.ts';
import { duration } from '../scenario/schema.ts';
import type { Flags } from './flags.ts';
import { addRemoteFlags, call } from './remote.ts';
import { printStatus } from './status.ts';

export function define(command: Command): void {
  addRemoteFlags(command)
    .description('move the manual clock of a running emulator')
    .argument('<time>', 'such as 500ms, 120s or 1h')
    .action(async (time: string, flags: Flags) => {
      const advanceMs = parseWith(duration, time, 'BAD_OPTION', 'The time');
      printStatus(await call(flags, 'POST', '/clock', { advanceMs }), flags);
    });
}
