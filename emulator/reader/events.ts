import { levelOf } from '../firmware/controller.ts';
import type { Snapshot } from '../firmware/machine.ts';
import { NOTE_TYPES } from '../journal/entries.ts';
import type { SwipeResult } from './swipe-result.ts';

export const EVENT_TYPES = ['command', 'swipe', ...NOTE_TYPES] as const;

/** Each has a `message` in words that is safe to print. No event holds key material. */
export type ReaderEvent =
  /** `reply` is empty where the reader kept silent. */
  | { type: 'command'; source: 'pos' | 'operator'; message: string; bytes: Buffer; reply: Buffer }
  | ({ type: 'swipe' } & SwipeResult)
  | { type: 'junk'; message: string; bytes: Buffer }
  | { type: 'state' | 'line' | 'fault' | 'power' | 'host' | 'clock' | 'error'; message: string };

/** Undefined where no state changed. */
export function describeChange(before: Snapshot, after: Snapshot): string | undefined {
  const changes: string[] = [];
  const { authentication, buffer } = after.value;
  if (levelOf(before) !== levelOf(after)) changes.push(`Level ${levelOf(before)} → ${levelOf(after)}`);
  if (before.value.authentication !== authentication) {
    const cause = before.context.preCondition === after.context.preCondition ? '' : ` (${after.context.preCondition})`;
    changes.push(`Authentication ${before.value.authentication} → ${authentication}${cause}`);
  }
  if (before.value.buffer !== buffer) changes.push(`Buffer ${before.value.buffer} → ${buffer}`);
  return changes.length > 0 ? changes.join('; ') : undefined;
}
