import type { Command } from '@commander-js/extra-typings';
import type { ReaderAnswer } from '../control/answers.ts';
import { checkFault, FAULT_OPTIONS } from '../faults/fault-options.ts';
import { FAULT_TYPES } from '../faults/fault-types.ts';
import { given, shapeFlags } from './flags.ts';
import { addRemoteFlags, call, type RemoteFlags } from './remote.ts';
import { jsonLine, print } from './terminal.ts';

function perform(type: string | undefined, flags: RemoteFlags): Promise<ReaderAnswer> {
  if (type === undefined) return call(flags, 'GET', '');
  if (type === 'clear') return call(flags, 'DELETE', '/faults');
  return call(flags, 'POST', '/faults', checkFault({ ...given(flags, FAULT_OPTIONS), type }));
}

export function define(command: Command): void {
  const { type: _type, ...parameters } = FAULT_OPTIONS;
  addRemoteFlags(shapeFlags(parameters)(command))
    .description('add, list or clear the faults of a running emulator')
    .argument('[type]', `clear, or one of ${FAULT_TYPES.join(', ')}`)
    .action(async (type: string | undefined, flags) => {
      const { faults } = await perform(type, flags);
      print(flags.json ? jsonLine(faults) : faults.map(jsonLine).join('\n') || 'No faults are set.');
    });
}
