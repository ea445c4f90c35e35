import type { Settings } from '../../protocol/settings/table.ts';
import type { Locks } from '../../protocol/wire/keys.ts';
import type { Port } from '../../protocol/wire/output.ts';
import type { Clock } from '../firmware/clock.ts';
import type { Backlog } from './backlog.ts';
import type { Endpoint, Flow } from './endpoint.ts';
import type { Host } from './host.ts';
import type { HostLink } from './host-link.ts';
import type { Recipient } from './queue.ts';

export * from './endpoint.ts';
export type { Backlog, Host };

/** All that a transport sees of a reader. No error from a user's callback comes out of it, or out of a link. */
export interface Cable {
  /** Whether the reader is there, so that a host can connect. */
  readonly available: boolean;
  /** Whether it has gone for good. */
  readonly closed: boolean;
  readonly port: Port;
  readonly settings: Settings;
  readonly clock: Clock;
  readonly flow: Flow;
  /** The host is owed every swipe from now on. No listener hears of it until the link's `open`. */
  connect<Label>(host: Host | Endpoint<Label>): Link;
  /** Asked once for each attempt to open the device. True where the `refuse-open` fault fires. */
  refusesOpen(): boolean;
  /** Keeps output, until `closeBacklog`, for connections that the system has made and nobody has accepted. */
  openBacklog(): Backlog;
  closeBacklog(backlog: Backlog): void;
  /** Like `connect`, for such a connection. It is owed the backlog, and any hang-up since. */
  accept(endpoint: Endpoint, backlog: Backlog | undefined): Link;
  /** Gives the function that stops the watching. */
  watch(watcher: Watcher): () => void;
  /** Calls the watcher's `look` now. */
  look(watcher: Watcher): void;
  setLocks(locks: Partial<Locks>): void;
  log(message: string, type?: 'line' | 'error'): void;
}

/** A host's place on the line, as its transport uses it. */
export type Link = Omit<HostLink, keyof Recipient | 'receiver' | 'blame' | 'settle' | 'hadSwipe'>;

/** A transport that outlives its connections. No listener runs in the middle of one of these. */
export interface Watcher {
  /** Connects and closes the hosts that have come and gone, as far as that can be seen without waiting. */
  look?(): void;
  /** Resolves once the rest of them are known to the line too. */
  admit?(): Promise<void>;
  /** Follows `look` when a swipe or a power cut is about to start. `admitted` says that `admit` has just resolved. */
  beforeSwipe?(admitted: boolean): void;
  onPower?(): void;
  onUsbMode?(): void;
  /** The reader was reset, so the rest of a message that was going out will never come. */
  onReset?(): void;
}
