// Kinds of value that several stored formats have.
import { at } from '../../../protocol/input.ts';
import { mistake, type Option, option } from '../../../protocol/options.ts';
import { type Assignments, parseAssignments } from '../../../protocol/settings/assignments.ts';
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

export function formatVersion(newest: number): Option<number> {
  return option.refined(option.whole(1, Number.MAX_SAFE_INTEGER), (version) => {
    if (version <= newest) return version;
    const advice = 'if this is the right kind of file, upgrade securemag-emulator';
    throw mistake(`is not one that this release reads; the newest is ${newest}, so ${advice}`);
  });
}

/** Checks the settings one at a time, so that a mistake is placed at its own key. */
export function checkSettings(set: Assignments = {}): void {
  for (const [key, value] of Object.entries(set)) at([key], () => parseAssignments({ [key]: value }));
}
