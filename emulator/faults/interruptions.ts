import { type Message, offsetIn } from './corruption.ts';
import type { Fault } from './fault-options.ts';
import type { FaultType } from './fault-types.ts';
import type { Faults } from './faults.ts';
import type { Stop } from './transmission.ts';

const TIMING_FAULTS: FaultType[] = ['split', 'delay', 'stall', 'unplug', 'power-loss'];
const USUAL_PAUSE_MS = 1000;

interface Placing {
  message: Message;
  /** From an offset in the message to one on the wire. */
  onWire(offset: number): number;
  wireLength: number;
}

function stopsFor(fault: Fault, { message, onWire, wireLength }: Placing, faults: Faults): Stop[] | undefined {
  const { type, size, ms } = fault;
  if (type === 'delay') return [{ at: 0, ms: ms ?? USUAL_PAUSE_MS }];
  if (size) {
    const count = Math.ceil(wireLength / size) - 1;
    return count > 0
      ? Array.from({ length: count }, (_, index) => ({ at: (index + 1) * size, ms: ms ?? 0, apart: true }))
      : undefined;
  }
  const usual = (length: number): number =>
    fault.field ? 0 : type === 'split' ? 1 + faults.random.below(length - 1) : length >> 1;
  const offset = offsetIn(message, fault, usual);
  if (offset === undefined) return undefined;
  const at = Math.min(onWire(offset), wireLength - 1);
  if (type === 'split') return [{ at, ms: ms ?? 0, apart: true }];
  return [type === 'stall' ? { at, ms: ms ?? USUAL_PAUSE_MS } : { at, ms: 0, cut: fault }];
}

/** Applies the faults that pause, cut up or end a transmission. */
export function interruptions(placing: Placing, faults: Faults): Stop[] {
  const all: Stop[][] = [];
  faults.fire(TIMING_FAULTS, placing.message.subject, (fault) => {
    const stops = stopsFor(fault, placing, faults);
    return stops && (() => all.push(stops));
  });
  return all.flat().sort((left, right) => left.at - right.at);
}
