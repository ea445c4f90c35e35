import type { Settings } from '../../protocol/settings/table.ts';
import { statesOfReports } from '../../protocol/wire/keyboard-reports.ts';
import type { KeyState } from '../../protocol/wire/keys.ts';
import { type Port, scanSetOf, type WireOutput } from '../../protocol/wire/output.ts';
import { statesOfScanCodes } from '../../protocol/wire/scan-codes.ts';
import type { SerialFormat } from '../../protocol/wire/serial.ts';
import type { SwipeEntry } from '../journal/swipe-entry.ts';
import type { Fault } from './fault-options.ts';

/** Something that happens before the byte at an offset goes out. */
export interface Stop {
  at: number;
  ms: number;
  /** What follows must reach the host in a read of its own. */
  apart?: boolean;
  /** The fault that cuts the power here. */
  cut?: Fault;
}

/** One message as it is to go on the wire, with what the faults have done to it. */
export interface Transmission {
  /** A `feature` is a reply on USB's control pipe, which does not wait behind a swipe. */
  kind: 'swipe' | 'reply' | 'feature';
  output: WireOutput;
  /** In the order of their offsets. */
  stops: readonly Stop[];
  /** The format when it was queued: the ACK of a change of speed goes out at the old one. */
  serial: SerialFormat | undefined;
  /** The body of the command that it answers. */
  command?: Buffer | undefined;
  /** The swipe that it is, or that it carries as a reply to 51. */
  swipe?: SwipeEntry | undefined;
}

/** Gives the milliseconds after which the wire reaches an offset, at the real reader's pace. Ask in rising order. */
export function timeline({ output, stops }: Transmission): (offset: number) => number {
  const waits = [...output.pauses, ...stops].sort((left, right) => right.at - left.at);
  let waited = 0;
  return (offset) => {
    while ((waits.at(-1)?.at ?? offset) < offset) waited += waits.pop()?.ms ?? 0;
    return waited + (offset / output.unitBytes) * output.unitMs;
  };
}

/** What decides how a keyboard's keys look on the wire. */
export type WireSetup = { port: Port; settings: Settings };

/** Reads keys back from the wire's own bytes, so that faults show in them. `end` is the offset after a state's bytes. */
export function statesOnWire(bytes: Buffer, { port, settings }: WireSetup): (KeyState & { end: number })[] {
  return port.name === 'ps2' ? statesOfScanCodes(bytes, scanSetOf(settings, port.keyboard)) : statesOfReports(bytes);
}
