import type { CardData } from '../../protocol/card/card.ts';
import type { AuthenticateOptions } from '../../protocol/host/options.ts';
import type { WaitOptions } from '../../protocol/wait-options.ts';
import type { Locks } from '../../protocol/wire/keys.ts';
import type { Fault } from '../faults/fault-options.ts';
import type { SentCommand } from '../journal/commands.ts';
import type { ExpectedCommand } from '../journal/expected.ts';
import type { ReaderWarning } from '../journal/warnings.ts';
import type { Connection, Host } from '../line/host.ts';
import type { SwipeOptions } from './cards.ts';
import type { Emitter } from './emitter.ts';
import type { ReaderEvent } from './events.ts';
import type { ReaderStatus } from './status.ts';
import type { SwipeResult } from './swipe-result.ts';

export const UNTIL_STATES = ['connected', 'disconnected', 'armed', 'authenticated', 'ready', 'new-host'] as const;
export type UntilState = (typeof UNTIL_STATES)[number];

/** An emulated SecureMag. Its methods are what a person standing beside the real one could do. */
export interface Reader extends Pick<Emitter<ReaderEvent>, 'on' | 'once' | 'off'> {
  /** Passes a card through the slot: a name from the deck, or a card's data. The default is `visa`. */
  swipe(card?: string | CardData, options?: SwipeOptions): SwipeResult;
  /** Sends a captured message as the reader's own, with pacing and faults, and uses no key. Text is hex, or as typed. */
  play(data: string | Uint8Array): SwipeResult;
  /**
   * Waits for output that is on its way. Gives true once every byte has been handed to every host's transport. Gives
   * false if any was thrown away, or if the rest waits for the manual clock or for a host that is not taking it.
   */
  written(): Promise<boolean>;
  /** Resolves once a host can receive. With `timeoutMs`, it gives up after that much real time. */
  hostConnected(options?: { timeoutMs?: number | undefined }): Promise<void>;
  /**
   * Waits for a state. `ready`: a host is connected, and the reader would take a card. `new-host`: that, and the host
   * has had no swipe yet.
   */
  until(state: UntilState, options?: WaitOptions): Promise<void>;
  /** Waits until the POS has sent these commands in this order, with any others between. It fails with `NOT_SENT`. */
  expectSent(commands: ExpectedCommand | readonly ExpectedCommand[], options?: WaitOptions): Promise<void>;
  /** The commands that a POS has sent, and none of those from `send` or `authenticate`. */
  commands(): SentCommand[];
  /** What makes this test doubtful, such as a fault that never fired or a swipe that nobody read. */
  warnings(): ReaderWarning[];
  /** What has happened, in words, for a failed test to print. */
  traffic(): string;
  /** Puts a host on the line. It gets every later swipe, and the replies to its own commands. */
  connect(host: Host): Connection;
  /** Frames a command body and gives the reply. Connected hosts see nothing of it. */
  send(body: string | Uint8Array): Buffer;
  /** Does the host's side of authentication, by default with the key that this reader was made with. */
  authenticate(options?: AuthenticateOptions): void;
  status(): ReaderStatus;
  /** Moves the manual clock, and fires every timeout on the way. */
  advanceClock(ms: number): void;
  addFault(fault: Fault): void;
  /** The faults that are still to fire, each with the count that it has left, and a `hang` for as long as it lasts. */
  faults(): Fault[];
  clearFaults(): void;
  /** Tells a keyboard interface the state of the host's Caps Lock and Num Lock. */
  setLocks(locks: Partial<Locks>): void;
  /** Turns the power off and on again. Byte streams stay open; a USB host must attach anew. */
  powerCycle(): void;
  /** Hangs up on every host, and refuses new ones until `plugIn`. */
  unplug(): void;
  plugIn(): void;
  /** Hangs up on every host, stops the timers and lets go of the state file. */
  close(): void;
}
