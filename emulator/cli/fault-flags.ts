import type { Command } from '@commander-js/extra-typings';
import { checkFault, type Fault } from '../faults/fault-options.ts';
import { collect, type FlagsOf, flagGroup, pairsOf } from './flags.ts';

const faultFlag = (command: Command) =>
  command.option('--fault <type,name=value>', 'a fault, as in flip,field=cipher,count=1; may be repeated', collect);

export const addFaultFlag = flagGroup(faultFlag);
export type FaultFlags = FlagsOf<typeof faultFlag>;

export function faultsOf(flags: FaultFlags): Fault[] {
  return (flags.fault ?? []).map((text) => {
    const [type, ...parameters] = text.split(',');
    return checkFault({ type, ...pairsOf('--fault', parameters) });
  });
}
