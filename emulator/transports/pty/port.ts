import type { Timer } from '../../firmware/clock.ts';
import type { Cable, Watcher } from '../../reader/cable.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import { PtyClient } from './client.ts';
import type { PtyLink } from './link.ts';
import type { NativePty } from './native.ts';
import { type Activity, Terminal } from './terminal.ts';

/** Not every system signals that a client has opened the slave, so the master is asked: often at first, then less. */
const FIRST_POLL_MS = 2;
const SLOWEST_POLL_MS = 80;
const WATCHED_POLL_MS = 250;
const MOST_VACANT = 3;

/**
 * The serial port, from plugging in to unplugging. A pty keeps unread bytes for whoever opens it next, and that can
 * happen before we run again. So once a terminal has carried a byte, the link names a clean one until it is reset.
 * A terminal that its client has locked keeps the name, because only there can the lock refuse the next program.
 */
export class PtyPort implements Watcher {
  readonly #cable: Cable;
  readonly #open: () => NativePty;
  readonly #link: PtyLink;
  readonly #vacant = new Set<Terminal>();
  #named: Terminal | undefined;
  #client: PtyClient | undefined;
  #poll: Timer | undefined;
  #closed = false;

  constructor(cable: Cable, open: () => NativePty, link: PtyLink) {
    this.#cable = cable;
    this.#open = open;
    this.#link = link;
    const first = this.#newTerminal();
    try {
      this.#name(first);
    } catch (error) {
      first.close();
      throw error;
    }
    this.#pollIn(FIRST_POLL_MS);
  }

  /** Finds the clients that have come and gone. */
  look(): void {
    if (this.#closed || !this.#cable.available) return;
    // The newcomers first: if the old client is still there after that, the two really overlap.
    const arrivals = [...this.#vacant].map((terminal): [Terminal, Activity] => [terminal, terminal.read()]);
    const used = arrivals.filter(([, { present, packets }]) => present || packets.some(([status]) => status === 0));
    for (const [terminal] of used) this.#vacant.delete(terminal);
    this.#client?.catchUp();
    for (const [terminal, activity] of used) this.#admit(terminal, activity);
  }

  /** A swipe is for whoever has the port open, whether or not they seem to have finished setting it up. */
  beforeSwipe(): void {
    this.#client?.link.open();
  }

  /** Bytes have crossed this terminal, so the next client must get another, unless it is locked. */
  onUsed(terminal: Terminal): void {
    if (this.#closed) return;
    if (!terminal.visit.findLock()) this.#takeNameFrom(terminal);
    else if (terminal !== this.#named) this.#link.attempt(() => this.#name(terminal));
    // On Node 26, npm serialport sits on its input until some other callback runs. In this process, the poll is one.
    this.#pollIn(FIRST_POLL_MS);
  }

  /** Its client has closed it. */
  onVacated(terminal: Terminal): void {
    if (this.#closed || !this.#cable.available) {
      terminal.close();
      return;
    }
    // Nobody must open it while it is being reset.
    this.#takeNameFrom(terminal);
    const activity = terminal.read();
    const full = this.#vacant.size >= MOST_VACANT;
    if (!activity.present && (terminal.pty.isClaimed() || full || !this.#link.attempt(terminal.pty.reset))) {
      terminal.close();
      return;
    }
    // A program that resolved the link once, and reopens by that name, finds it as it was.
    if (!this.#named?.visit.locked) this.#link.attempt(() => this.#name(terminal));
    if (activity.present) this.#admit(terminal, activity);
    else this.#vacant.add(terminal);
    this.#pollIn(FIRST_POLL_MS);
  }

  /** Resolves once the client has what was sent to it, and its hang-up. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#poll?.cancel();
    this.#link.attempt(() => this.#link.pointAt(undefined));
    for (const terminal of this.#vacant) terminal.close();
    this.#vacant.clear();
    this.#client?.link.hangUp();
    await this.#client?.gone;
  }

  #admit(terminal: Terminal, activity: Activity): void {
    if (!this.#client?.link.listening) this.#client = new PtyClient(this.#cable, this);
    this.#link.attempt(() => this.#client?.add(terminal, activity));
  }

  #newTerminal(): Terminal {
    const terminal: Terminal = new Terminal(this.#open(), (closed) => {
      this.#cable.look(this);
      if (closed) this.#replaceIfClaimed(terminal);
    });
    this.#vacant.add(terminal);
    return terminal;
  }

  /** A client that came and went unseen may have left its claim, which nobody but root could ever lift. */
  #replaceIfClaimed(terminal: Terminal): void {
    if (!this.#vacant.has(terminal) || !terminal.pty.isClaimed()) return;
    this.#cable.look(this);
    if (!this.#vacant.delete(terminal)) return;
    this.#takeNameFrom(terminal);
    terminal.close();
  }

  #name(terminal: Terminal): void {
    this.#named = terminal;
    this.#link.pointAt(terminal.pty.slavePath);
  }

  #takeNameFrom(terminal: Terminal): void {
    if (terminal !== this.#named) return;
    this.#named = undefined;
    this.#link.attempt(() => this.#name([...this.#vacant][0] ?? this.#newTerminal()));
  }

  #pollIn(ms: number): void {
    this.#poll?.cancel();
    const poll = (): void => {
      this.#pollIn(Math.min(2 * ms, this.#named?.watched ? WATCHED_POLL_MS : SLOWEST_POLL_MS));
      this.#cable.look(this);
      for (const terminal of [...this.#vacant]) if (!terminal.watched) this.#replaceIfClaimed(terminal);
    };
    this.#poll = WALL_CLOCK.after(ms, poll, true);
  }
}
