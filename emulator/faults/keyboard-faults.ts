import type { Port } from '../../protocol/wire/output.ts';
import type { Faults } from './faults.ts';

/** A keyboard port as it types a message of this length, under the faults that change keys and not bytes. */
export function faultyKeyboard(usual: Port, messageLength: number, faults: Faults): Port {
  let { keyboard } = usual;
  faults.fire(['no-caps-compensation'], undefined, () => () => {
    keyboard = { ...keyboard, locks: { ...keyboard.locks, capsLock: false } };
  });
  const runs: { start: number; end: number }[] = [];
  faults.fire(['lost-shift'], undefined, ({ at = 0, length = Number.POSITIVE_INFINITY }) => {
    const start = at < 0 ? messageLength + at : at;
    return start >= 0 && start < messageLength ? () => runs.push({ start, end: start + length }) : undefined;
  });
  return { ...usual, keyboard, losesShift: (offset) => runs.some(({ start, end }) => offset >= start && offset < end) };
}
