import type { StepValues } from '../files/formats/scenario.ts';
import { TIMER_CLOCK } from '../firmware/clock.ts';
import { partsOf } from '../reader/parts.ts';
import { describeState, isIn } from '../reader/states.ts';
import type { Reader } from '../reader/types.ts';
import { type Difference, fieldDifferences } from './differences.ts';

/** Waits for the reader to reach a state. With no other host to bring it there, it must be there already. */
export function waitUntil(reader: Reader, given: StepValues['until'], patient: boolean): Promise<Difference[]> {
  const { is, state, timeout } =
    typeof given === 'string' ? { is: given, state: undefined, timeout: undefined } : given;
  const parts = partsOf(reader);
  const differences = (): Difference[] => [
    ...(is && !isIn(parts, is) ? [{ field: 'until', expected: is, actual: describeState(parts) }] : []),
    ...fieldDifferences('until ', state ?? {}, reader.status()),
  ];
  if (!patient || differences().length === 0) return Promise.resolve(differences());
  return new Promise((resolve) => {
    const timer =
      timeout === undefined
        ? undefined
        : TIMER_CLOCK.after(Math.min(timeout, 2 ** 31 - 1), () => {
            stopWaiting();
            resolve(differences());
          });
    const stopWaiting = parts.line.when(
      () => differences().length === 0,
      () => {
        timer?.cancel();
        resolve([]);
      },
    );
  });
}
