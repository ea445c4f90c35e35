// The entry `securemag-emulator/machine`. The names of the states are a promise to users, and the context is not.
import type { AnyMachineSnapshot, AnyStateMachine } from 'xstate';
import { readerMachine as machine } from './firmware/machine.ts';
import { partsOf } from './reader/parts.ts';
import type { Reader } from './reader/types.ts';

/** The xstate machine that every reader runs. Its regions are `security`, `authentication` and `buffer`. */
export const readerMachine: AnyStateMachine = machine;

/** The reader's state now. An actor or a path that starts from it leaves the reader alone. */
export function snapshotOf(reader: Reader): AnyMachineSnapshot {
  return partsOf(reader).firmware.controller.snapshot;
}
