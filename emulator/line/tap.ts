import type { Card } from '../../protocol/card/card.ts';
import type { Motion } from '../../protocol/card/head.ts';
import type { Locks } from '../../protocol/wire/keys.ts';
import type { Fault } from './fault-schema.ts';

/** Everything that goes into a reader or comes out, for recordings. Unlike an event, it may hold a key. */
export type Action =
  | { type: 'host-bytes' | 'output'; bytes: Buffer }
  | { type: 'direct-command'; body: Buffer }
  | { type: 'swipe'; card: Card; motion: Motion }
  | { type: 'fault'; fault: Fault }
  | { type: 'locks'; locks: Locks }
  | { type: 'rts'; ready: boolean }
  | { type: 'power'; to: 'cycle' | 'off' | 'on' }
  | { type: 'clear-faults' | 'host-left' };

export type Tap = (action: Action) => void;
