// The commands that answer with the state of a running emulator.
import type { Command } from '@commander-js/extra-typings';
import { checkValue, option } from '../../protocol/options.ts';
import { visible } from '../../protocol/text.ts';
import type { ReaderAnswer } from '../control/answers.ts';
import { DURATION } from '../files/formats/values.ts';
import { addRemoteFlags, call, type RemoteFlags } from './remote.ts';
import { jsonLine, print, table } from './terminal.ts';

const POWER_ROUTES = { cycle: '/power-cycle', off: '/unplug', on: '/plug-in' };

async function showState(flags: RemoteFlags, method: string, route: string, body?: object): Promise<void> {
  const answer = await call<ReaderAnswer>(flags, method, route, body);
  const { state: _state, lastEvent: _lastEvent, faults, ...plain } = answer;
  const rows = Object.entries({ ...plain, faults: faults.map(({ type }) => type).join(', ') || null });
  print(flags.json ? jsonLine(answer) : table(rows.map(([name, value]) => [name, visible(String(value ?? 'none'))])));
}

export function defineStatus(command: Command): void {
  addRemoteFlags(command)
    .description('show the state of a running emulator')
    .action((flags) => showState(flags, 'GET', ''));
}

export function defineClock(command: Command): void {
  addRemoteFlags(command)
    .description('move the manual clock of a running emulator')
    .argument('<time>', 'such as 500ms, 120s or 1h')
    .action((time, flags) => showState(flags, 'POST', '/clock', { advanceMs: checkValue(DURATION, time, 'The time') }));
}

export function definePower(command: Command): void {
  addRemoteFlags(command)
    .description('cycle the power of a running emulator, unplug it or plug it in')
    .argument('<action>', 'cycle, off or on')
    .action((given, flags) => {
      const action = checkValue(option.word(['cycle', 'off', 'on']), given, 'The action');
      return showState(flags, 'POST', POWER_ROUTES[action]);
    });
}
