import { asNumber, mistake, type Option, type OptionsOf, option, shown } from './options.ts';

export const USUAL_TIMEOUT_MS = 10_000;
/** The most that one timer can be set for. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export const TIMEOUT_MS: Option<number> = option.custom({ type: 'number', minimum: 0 }, (given) => {
  const ms = asNumber(given);
  if (typeof ms === 'number' && ms >= 0) return Math.min(ms, LONGEST_TIMEOUT_MS);
  throw mistake(`cannot be ${typeof ms === 'number' ? ms : shown(ms)}`, 'Give 0 or more milliseconds.');
});

export const WAIT_OPTIONS = {
  /** Real time, whatever a reader's clock does. Default 10,000. */
  timeoutMs: TIMEOUT_MS,
  /** Gives the wait up. One that is given up takes nothing. */
  signal: option.custom({}, (given) => {
    if (typeof (given as AbortSignal).addEventListener === 'function') return given as AbortSignal;
    throw mistake(`must be an AbortSignal, not ${shown(given)}`);
  }),
};
export type WaitOptions = OptionsOf<typeof WAIT_OPTIONS>;
