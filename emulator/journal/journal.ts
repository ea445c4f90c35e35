import { Listeners } from '../../protocol/listeners.ts';
import type { CommandEntry, Entry, NoteEntry } from './entries.ts';
import { FoldedList } from './folded-list.ts';
import { type MissingSwipes, SwipeEntry, type SwipeFacts } from './swipe-entry.ts';

/** What a POS does wrong on the line. */
export const MISTAKE_CODES = ['bad-command', 'wrong-line-settings'] as const;

const MOST_MISTAKES_OF_A_CODE = 10;

function isSameCommand(left: CommandEntry, right: CommandEntry): boolean {
  return left.source === right.source && left.reply[0] === right.reply[0] && left.framed.equals(right.framed);
}

function isSameEntry(left: Entry, right: Entry): boolean {
  if (left.type === 'swipe' || right.type === 'swipe') return false;
  if (left.type === 'command')
    return right.type === 'command' && isSameCommand(left, right) && left.reply.equals(right.reply);
  return left.type === right.type && left.message === right.message && `${left.bytes}` === `${right.bytes}`;
}

/** All that a reset forgets. */
class History {
  readonly log = new FoldedList<Entry>(40, 100, isSameEntry);
  /** The POS's commands alone, which swipes and notes do not push out. */
  readonly commands = new FoldedList<CommandEntry>(250, 500, isSameCommand);
  readonly missing: MissingSwipes = { named: new Set(), count: 0 };
  /** How often each message came up. */
  readonly mistakes = { 'bad-command': new Map<string, number>(), 'wrong-line-settings': new Map<string, number>() };
  lastSwipe: SwipeEntry | undefined = undefined;
  /** What output was waiting for when a host left or the reader closed. A test's clean-up does both before its report. */
  stall: 'held' | 'flowing' | undefined = undefined;
  /** Whether a host has connected, or has been waited for. */
  hadHost = false;
}

/** What has happened since the last reset, in bounded memory. It keeps facts, and the files beside it word them. */
export class Journal extends History {
  /** Whether a transport was put on the reader. */
  hasPort = false;
  /** Set where ports are opened in case a test wants them, so that they are no sign of a POS. */
  portsAreSpare = false;
  /** Each says why a wait is not over. One that the reader's close cut off stays here. */
  readonly waits = new Set<() => string>();
  /** A listener runs in the middle of the reader's action, so it must not use the reader. */
  readonly added = new Listeners<Entry>();

  /** False for a test that only uses the bytes that `swipe` returns. */
  get expectsHost(): boolean {
    return this.hadHost || (this.hasPort && !this.portsAreSpare);
  }

  addCommand(entry: CommandEntry): void {
    if (entry.source === 'pos') this.commands.add(entry);
    this.#add(entry);
  }

  /** `needsHost` says that it was sent, or would have been but for a fault. */
  addSwipe(facts: SwipeFacts, needsHost: boolean): SwipeEntry {
    const entry = new SwipeEntry((this.lastSwipe?.number ?? 0) + 1, facts, needsHost, this.missing);
    this.lastSwipe = entry;
    this.#add(entry);
    return entry;
  }

  addNote(type: NoteEntry['type'], message: string, bytes?: Buffer): void {
    this.#add({ type, time: Date.now(), message, bytes });
  }

  addMistake(code: (typeof MISTAKE_CODES)[number], message: string): void {
    const counts = this.mistakes[code];
    if (counts.has(message) || counts.size < MOST_MISTAKES_OF_A_CODE)
      counts.set(message, (counts.get(message) ?? 0) + 1);
  }

  /** `hasHost` says that a host stays connected through the reset. */
  restart(hasHost: boolean): void {
    Object.assign(this, new History(), { hadHost: hasHost });
  }

  #add(entry: Entry): void {
    this.log.add(entry);
    this.added.emit(entry);
  }
}
