import type { Command } from 'commander';
import { parseWith, word } from '../reader/schema.ts';
import type { Flags } from './flags.ts';
import { addRemoteFlags, call } from './remote.ts';
import { printStatus } from './status.ts';

const ROUTES = { cycle: '/power-cycle', off: '/unplug', on: '/plug-in' };

export function define(command: Command): void {
  addRemoteFlags(command)
    .description('cycle the power of a running emulator, unplug it or plug it in')
    .argument('<action>', 'cycle, off or on')
    .action(async (action: string, flags: Flags) => {
      const route = ROUTES[parseWith(word(['cycle', 'off', 'on']), action, 'BAD_OPTION', 'The action')];
      printStatus(await call(flags, 'POST', route), flags);
    });
}
