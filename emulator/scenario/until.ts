import type { StepValues } from '../files/formats/scenario.ts';
import { TIMER_CLOCK } from '../firmware/clock.ts';
import type { Reader } from '../reader/types.ts';
import { type Difference, fieldDifferences } from './differences.ts';

const CONDITIONS = {
  connected: { connected: true },
  disconnected: { connected: false },
  armed: { buffer: 'armed' },
  authenticated: { authentication: 'authenticated' },
};

/** Waits for the reader to reach a state. With no other host to bring it there, it must be there already. */
export function waitUntil(reader: Reader, given: StepValues['until'], patient: boolean): Promise<Difference[]> {
  const { is, state, timeout } =
    typeof given === 'string' ? { is: given, state: undefined, timeout: undefined } : given;
  const differences = (): Difference[] => {
    const status = reader.status();
    return fieldDifferences(
      'until ',
      { ...(is && CONDITIONS[is]), ...state },
      { ...status, connected: status.hosts > 0 },
    );
  };
  if (!patient || differences().length === 0) return Promise.resolve(differences());
  return new Promise((resolve) => {
    const finish = (): void => {
      stopListening();
      timer?.cancel();
      resolve(differences());
    };
    const timer = timeout === undefined ? undefined : TIMER_CLOCK.after(Math.min(timeout, 2 ** 31 - 1), finish);
    const stopListening = reader.on(() => {
      if (differences().length === 0) finish();
    });
  });
}
