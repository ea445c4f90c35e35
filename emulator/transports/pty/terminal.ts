import { closeSync, readSync, writeSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { attempt } from '../../../protocol/attempt.ts';
import { PATIENCE_MS } from '../../reader/cable.ts';
import { systemCode } from '../../system/disk.ts';
import { pause } from '../../system/wall-clock.ts';
import { watchFile } from './file-events.ts';
import { duplicate, type NativePty } from './native.ts';
import { Visit } from './visit.ts';

const READ_CHECK_MS = 10;
/**
 * How long a client gets after its last byte, or for its last bytes where we cannot see them. npm serialport sees a
 * hang-up only once it is waiting to read again. If one comes sooner, it reads nothing for ever.
 */
const GRACE_MS = 250;
const MOST_READS = 256;
const scratch = Buffer.alloc(4096);

/** What a client has done. A packet that starts with 0 has data, and any other tells of a flush or flow control. */
export interface Activity {
  packets: Buffer[];
  /** Whether a client has the slave open. */
  present: boolean;
}

/** One pseudo-terminal, seen from its master. */
export class Terminal {
  readonly pty: NativePty;
  visit: Visit;
  readonly #stopWatching: (() => void) | undefined;
  /** Packets that were read as one client left, and that belong to the next. */
  #kept: Buffer[] = [];
  #input: ReadStream | undefined;
  /** Our own descriptor of the slave, where the system would forget its settings and its input without one. */
  #held: number | undefined;

  /** `onTouch` is a hint that a client has come or gone. Not every system gives it. */
  constructor(pty: NativePty, onTouch: (closed: boolean) => void) {
    this.pty = pty;
    try {
      pty.reset();
      this.#readAll();
      if (!pty.forgetsOnClose)
        this.#stopWatching = watchFile(pty.slavePath, (event) => {
          this.visit.onEvent(event);
          // Later, because events are also read in the middle of a write.
          if (event === 'open' || event === 'close') void Promise.resolve(event === 'close').then(onTouch);
        });
      this.visit = new Visit(pty, this.watched);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get watched(): boolean {
    return this.#stopWatching !== undefined;
  }

  /** A client that locked the terminal counts as gone once it has closed it, even if the next is there already. */
  read(): Activity {
    const activity = this.#readAll();
    activity.packets.unshift(...this.#kept.splice(0));
    if (!activity.present || !this.visit.over) return activity;
    this.#kept = activity.packets;
    return { packets: [], present: false };
  }

  #readAll(): Activity {
    const before = this.#readMaster();
    if (!this.pty.forgetsOnClose) return before;
    // Only while we let go of the slave does the master show whether anybody else has it.
    this.#letGo();
    const { packets, present } = this.#readMaster();
    this.#held = this.pty.hold();
    // A last close reports a flush, which was not a client's.
    const after = present ? [] : this.#readMaster().packets.filter(([status]) => status === 0);
    return { packets: [...before.packets, ...packets, ...after], present };
  }

  #letGo(): void {
    if (this.#held !== undefined) closeSync(this.#held);
    this.#held = undefined;
  }

  /** It ends in EIO, or on macOS in an end of file, while nobody has the slave open, and in EAGAIN while somebody has. */
  #readMaster(): Activity {
    const packets: Buffer[] = [];
    // A failed read is routine here, and its stack trace would be most of an idle emulator's work.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      while (packets.length < MOST_READS) {
        const count = readSync(this.pty.master, scratch);
        if (count === 0) return { packets, present: false };
        packets.push(Buffer.from(scratch.subarray(0, count)));
      }
      return { packets, present: true };
    } catch (error) {
      return { packets, present: systemCode(error) === 'EAGAIN' };
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  }

  /** Reports what the client does until it leaves. */
  follow(onActivity: (activity: Activity) => void): void {
    // The stream closes its descriptor when the client leaves, so it gets a copy.
    const input = new ReadStream(duplicate(this.pty.master));
    this.#input = input;
    // libuv takes a hang-up after a short read for the end, though more may be waiting.
    const end = (): void => {
      if (this.#input === input) onActivity({ packets: this.read().packets, present: false });
    };
    input.on('data', (packet) => {
      if (this.#input !== input) return;
      if (!this.visit.over) return onActivity({ packets: [packet], present: true });
      this.#kept.push(packet);
      end();
    });
    input.on('error', end).on('end', end);
  }

  #unfollow(): void {
    this.#input?.destroy();
    this.#input = undefined;
  }

  /** The client has left. What it did not read must not reach one that has opened the terminal since. */
  endVisit(): void {
    this.#unfollow();
    if (this.visit.over && this.pty.unread()) this.pty.empty();
    this.visit = new Visit(this.pty, this.watched);
  }

  /** Never through the stream, whose writes to a master block the whole process once the client stops reading. */
  write(bytes: Buffer): number {
    return attempt(() => this.visit.record(() => writeSync(this.pty.master, bytes))) ?? 0;
  }

  close(): void {
    this.#unfollow();
    this.#stopWatching?.();
    this.#letGo();
    closeSync(this.pty.master);
  }

  /** Closing the master throws away what the client has not read, so this waits for as long as it keeps reading. */
  async closeWhenRead(): Promise<void> {
    this.#unfollow();
    let last: number | undefined;
    for (let idleMs = 0; idleMs < (last ? PATIENCE_MS : GRACE_MS); idleMs += READ_CHECK_MS) {
      if (!this.read().present) break;
      const unread = this.pty.unread();
      if (unread !== last) idleMs = 0;
      last = unread;
      await pause(READ_CHECK_MS);
    }
    this.close();
  }
}
