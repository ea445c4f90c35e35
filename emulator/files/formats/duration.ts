import { mistake, type Option, option } from '../../../protocol/options.ts';
import { LONGEST_ADVANCE_MS } from '../../firmware/clock.ts';

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };

/** A time with its unit, read as milliseconds. */
export const DURATION: Option<number> = option.custom({ type: 'string' }, (given) => {
  const [, amount, unit] = /^\s*(\d+(?:\.\d+)?)\s*(ms|s|m|min|h)\s*$/i.exec(String(given)) ?? [];
  if (unit === undefined) throw mistake('must be a time with its unit, such as 500ms, 120s, 2m or 1h');
  const ms = Number(amount) * (UNIT_MS[unit.toLowerCase()] as number);
  if (ms > LONGEST_ADVANCE_MS) throw mistake('must be at most a year');
  return ms;
});
