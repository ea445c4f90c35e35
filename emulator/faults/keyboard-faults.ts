import type { Pause, Port } from '../../protocol/wire/output.ts';
import type { Faults } from './faults.ts';
import { statesOnWire, type Transmission, timeline, type WireSetup } from './transmission.ts';

/** A keyboard port as it types a message, under the faults that change keys and not bytes. One that changes no key waits. */
export function faultyKeyboard(usual: Port, length: number, faults: Faults, type: (port: Port) => Buffer): Port {
  let port = usual;
  const changeTo = (next: Port): (() => void) | undefined =>
    type(next).equals(type(port)) ? undefined : () => (port = next);
  faults.fire(['no-caps-compensation'], 'swipe', () => {
    const { keyboard } = port;
    return changeTo({ ...port, keyboard: { ...keyboard, locks: { ...keyboard.locks, capsLock: false } } });
  });
  faults.fire(['lost-shift'], 'swipe', ({ at = 0, length: count = Number.POSITIVE_INFINITY }) => {
    const [start, earlier] = [at < 0 ? length + at : at, port.losesShift];
    const losesShift = (offset: number): boolean => (offset >= start && offset < start + count) || !!earlier?.(offset);
    return start < 0 ? undefined : changeTo({ ...port, losesShift });
  });
  return port;
}

/** Takes out each key press that comes sooner than `ms` after the last one that was kept, at the real reader's pace. */
function withoutHastyKeys(transmission: Transmission, ms: number, setup: WireSetup): Transmission {
  const { output, stops } = transmission;
  const states = statesOnWire(output.bytes, setup);
  const timeAt = timeline(transmission);
  const kept = new Uint8Array(output.bytes.length).fill(1);
  const gaps: Pause[] = [];
  let keptAt = Number.NEGATIVE_INFINITY;
  for (const [index, { usage, end }] of states.entries()) {
    const { usage: held = 0, end: start = 0 } = states[index - 1] ?? {};
    if (usage === 0 || usage === held) continue;
    const time = timeAt(end);
    if (time - keptAt >= ms) keptAt = time;
    else {
      kept.fill(0, start, end);
      // The keys that follow keep their times.
      gaps.push({ at: end, ms: ((end - start) / output.unitBytes) * output.unitMs });
    }
  }
  const offsets = [0];
  for (const keeps of kept) offsets.push((offsets.at(-1) as number) + keeps);
  const moved = <Item extends Pause>(item: Item): Item => ({ ...item, at: offsets[item.at] as number });
  const bytes = Buffer.from(output.bytes.filter((_, at) => kept[at]));
  const pauses = [...output.pauses, ...gaps].map(moved).sort((left, right) => left.at - right.at);
  return { ...transmission, output: { ...output, bytes, pauses }, stops: stops.map(moved) };
}

/** It fires even where the reader is slow enough to lose no key, since a test of that cure has tested something. */
export function throughSlowHost(transmission: Transmission, faults: Faults, setup: WireSetup): Transmission {
  let result = transmission;
  faults.fire(['slow-host'], 'swipe', ({ ms = 0 }) => () => {
    result = withoutHastyKeys(result, ms, setup);
  });
  return result;
}
