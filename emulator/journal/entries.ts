import type { Command } from '../../protocol/commands/command.ts';
import type { Snapshot } from '../firmware/machine.ts';
import type { SwipeEntry } from './swipe-entry.ts';

/** Who sent a command: a POS on the line, or the test itself through the library or the control API. */
export type Source = 'pos' | 'operator';

export interface CommandEntry {
  type: 'command';
  /** As `Date.now` gives it. */
  time: number;
  source: Source;
  /** It may hold a key. */
  framed: Buffer;
  command: Command;
  reply: Buffer;
  /** Why the command was refused. */
  why: string | undefined;
  /** The machine's state when the command came. */
  state: Snapshot['value'];
}

export const NOTE_TYPES = ['junk', 'state', 'line', 'fault', 'power', 'host', 'clock', 'error'] as const;

export interface NoteEntry {
  type: (typeof NOTE_TYPES)[number] | 'keyboard';
  time: number;
  message: string;
  /** What the host sent. Junk may hold a key. */
  bytes?: Buffer | undefined;
}

export type Entry = CommandEntry | SwipeEntry | NoteEntry;
