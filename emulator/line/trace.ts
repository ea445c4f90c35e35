import type { Card } from '../../protocol/card/card.ts';
import type { Motion } from '../../protocol/card/head.ts';
import type { Locks } from '../../protocol/wire/keys.ts';
import type { Fault } from '../faults/fault-options.ts';
import type { Transmission } from '../faults/transmission.ts';

/** All that goes into a reader or comes out. These events may hold a key, so users' listeners never get them. */
export type TraceEvent =
  | { type: 'host-bytes' | 'direct-command' | 'play'; bytes: Buffer }
  | { type: 'swipe'; card: Card; motion: Motion }
  | { type: 'fault'; fault: Fault }
  | { type: 'locks'; locks: Locks }
  | { type: 'rts'; ready: boolean }
  | { type: 'power'; to: 'cycle' | 'off' | 'on' }
  | { type: 'queued'; transmission: Transmission }
  | { type: 'hold'; held: boolean }
  | { type: 'discarded' | 'reset' | 'clear-faults' | 'host-left' };
