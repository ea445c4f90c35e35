import type { HostLink } from '../line/host-link.ts';
import type { Line } from '../line/line.ts';
import type { Recipient } from '../line/queue.ts';
import { PARTS, partsOf } from './parts.ts';
import type { Reader } from './types.ts';

export type { Backlog } from '../line/backlog.ts';
export * from '../line/endpoint.ts';
export type { Host } from '../line/host.ts';

type CableState = 'available' | 'closed' | 'port' | 'settings' | 'clock' | 'flow';
type CableMethod = 'connect' | 'accept' | 'refusesOpen' | 'openBacklog' | 'closeBacklog' | 'watch' | 'look';

/** All that a transport sees of a reader. No error from a user's callback comes out of it, or out of a link. */
export type Cable = Readonly<Pick<Line, CableState | CableMethod | 'setLocks' | 'log'>>;

/** A host's place on the line, as its transport uses it. */
export type Link = Omit<HostLink, keyof Recipient | 'receiver' | 'blame' | 'settle' | 'hadSwipe'>;

/** A transport's one way into a reader. */
export function cableOf(reader: Reader): Cable {
  return partsOf(reader).line;
}

export function isReader(value: object): value is Reader {
  return PARTS in value;
}
