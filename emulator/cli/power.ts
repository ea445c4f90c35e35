import type { Command } from '@commander-js/extra-typings';
import { checkValue, option } from '../../protocol/options.ts';
import { addRemoteFlags, call } from './remote.ts';
import { printStatus } from './status.ts';

const ROUTES = { cycle: '/power-cycle', off: '/unplug', on: '/plug-in' };

export function define(command: Command): void {
  addRemoteFlags(command)
    .description('cycle the power of a running emulator, unplug it or plug it in')
    .argument('<action>', 'cycle, off or on')
    .action(async (action: string, flags) => {
      const route = ROUTES[checkValue(option.word(['cycle', 'off', 'on']), action, 'The action')];
      printStatus(await call(flags, 'POST', route), flags);
    });
}
