import type { StepValues } from '../files/formats/scenario.ts';
import { TIMER_CLOCK } from '../firmware/clock.ts';
import { partsOf } from '../reader/parts.ts';
import { describeState, isIn } from '../reader/states.ts';
import type { Reader } from '../reader/types.ts';
import { type Difference, fieldDifferences } from './differences.ts';

/** Waits for the reader to reach a state. With no other host to bring it there, it must be there already. */
export async function waitUntil(reader: Reader, given: StepValues['until'], patient: boolean): Promise<Difference[]> {
  const { is, state, timeout }: Exclude<typeof given, string> = typeof given === 'string' ? { is: given } : given;
  const parts = partsOf(reader);
  const differences = (): Difference[] => [
    ...(is && !isIn(parts, is) ? [{ field: 'until', expected: is, actual: describeState(parts) }] : []),
    ...fieldDifferences('until ', state ?? {}, reader.status()),
  ];
  if (!patient) return differences();
  const undo: (() => void)[] = [];
  return new Promise<Difference[]>((resolve) => {
    const end = (): void => resolve(differences());
    if (timeout !== undefined) undo.push(TIMER_CLOCK.after(Math.min(timeout, 2 ** 31 - 1), end).cancel);
    undo.push(parts.line.when(() => differences().length === 0, end));
  }).finally(() => {
    for (const step of undo) step();
  });
}
