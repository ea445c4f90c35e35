import type { Command } from 'commander';
import { checkFault, type Fault } from '../line/fault-schema.ts';
import { collect, type Flags, pairsOf } from './flags.ts';

export function addFaultFlag(command: Command): Command {
  return command.option(
    '--fault <type,name=value>',
    'a fault, as in flip,field=cipher,count=1; may be repeated',
    collect,
  );
}

export function faultsOf(flags: Flags): Fault[] {
  return ((flags.fault ?? []) as string[]).map((text) => {
    const [type, ...parameters] = text.split(',');
    return checkFault({ type, ...pairsOf('--fault', parameters) });
  });
}
