import type { Pause, Port } from '../../protocol/wire/output.ts';
import type { Faults } from './faults.ts';
import { statesOnWire, type Transmission, timeline, type WireSetup } from './transmission.ts';

/** A keyboard port as it types a message of this length, under the faults that change keys and not bytes. */
export function faultyKeyboard(usual: Port, messageLength: number, faults: Faults): Port {
  let { keyboard } = usual;
  faults.fire(['no-caps-compensation'], 'swipe', () => () => {
    keyboard = { ...keyboard, locks: { ...keyboard.locks, capsLock: false } };
  });
  const runs: { start: number; end: number }[] = [];
  faults.fire(['lost-shift'], 'swipe', ({ at = 0, length = Number.POSITIVE_INFINITY }) => {
    const start = at < 0 ? messageLength + at : at;
    return start >= 0 && start < messageLength ? () => runs.push({ start, end: start + length }) : undefined;
  });
  return { ...usual, keyboard, losesShift: (offset) => runs.some(({ start, end }) => offset >= start && offset < end) };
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
