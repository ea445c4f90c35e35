import type { SerialFormat } from '../../../protocol/wire/serial.ts';
import type { Cable, Endpoint, Link } from '../../reader/cable.ts';
import { RUNNING_CLOCK, WALL_CLOCK } from '../../system/wall-clock.ts';
import { Wakeup } from '../wakeup.ts';
import { isXonOrXoff, XON_XOFF_WARNING } from '../xon-xoff.ts';
import { UNSET_BAUD } from './native.ts';
import type { PtyPort } from './port.ts';
import type { Activity, Terminal } from './terminal.ts';

/** Serial libraries empty the port while they open it, some more than once. It is ready once they have been quiet. */
const QUIET_AFTER_FLUSH_MS = 40;
/** For a client that has not emptied the port yet, and may never. */
const QUIET_AFTER_OPEN_MS = 200;
const TIOCPKT_FLUSHREAD = 1;

/** The host on a virtual serial port. Programs that have the port open at the same time are one host, as on a real one. */
export class PtyClient implements Endpoint<readonly Terminal[]> {
  readonly clock = WALL_CLOCK;
  readonly link: Link;
  readonly #left = new Wakeup();
  /** Resolves once it has left or has been hung up on, and holds no terminal. */
  readonly gone = this.#left.next();
  readonly #port: PtyPort;
  /** Replaced and never changed, since it is also the label of the messages that were queued for just these. */
  #terminals: readonly Terminal[] = [];
  /** Whether two programs have had the port open at once. One may then read what the other leaves. */
  #shared = false;

  constructor(cable: Cable, port: PtyPort) {
    this.#port = port;
    this.link = cable.connect(this);
    this.link.openAfter(QUIET_AFTER_OPEN_MS, RUNNING_CLOCK);
  }

  add(terminal: Terminal, activity: Activity): void {
    this.#terminals = [...this.#terminals, terminal];
    this.#shared ||= this.#terminals.length > 1;
    if (activity.present) terminal.follow((next) => this.#handle(terminal, next));
    this.#handle(terminal, activity);
  }

  /** Takes in at once what the event loop would report later. */
  catchUp(): void {
    for (const terminal of this.#terminals) this.#handle(terminal, terminal.read());
  }

  /** A message is for the programs that have the port open now. One that opens it later gets a terminal of its own. */
  label(): readonly Terminal[] {
    for (const terminal of this.#terminals) this.#port.onUsed(terminal);
    return this.#terminals;
  }

  offer(bytes: Buffer, owed: readonly Terminal[] = []): number {
    const open = owed.filter((terminal) => this.#terminals.includes(terminal));
    const counts = open.map((terminal) => {
      this.#port.onUsed(terminal);
      if (bytes.some(isXonOrXoff) && terminal.pty.hasXonXoff()) this.link.reportWrongSettings(XON_XOFF_WARNING);
      return terminal.write(bytes);
    });
    if (counts.length === 0) this.link.reportLoss();
    else if (new Set(counts).size > 1) this.link.reportOverrun();
    return counts.length === 0 ? bytes.length : Math.max(...counts);
  }

  serialFormat(): Partial<SerialFormat> {
    const baud = this.#terminals.map(({ pty }) => pty.baud()).find((each) => each > UNSET_BAUD);
    return baud === undefined ? {} : { baud };
  }

  unread(): number {
    return this.#shared ? 0 : (this.#terminals[0]?.visit.unread() ?? 0);
  }

  hangUp(): void {
    this.#left.wake(Promise.all(this.#terminals.map((terminal) => terminal.closeWhenRead())));
    this.#terminals = [];
  }

  #reportUnread(how: 'flushed' | 'closed', count: number): void {
    if (count > 0 && !this.#shared) this.link.reportUnread(how, count);
  }

  #handle(terminal: Terminal, { packets, present }: Activity): void {
    for (const packet of packets) {
      const [status = 0] = packet;
      if (status & TIOCPKT_FLUSHREAD) {
        this.link.openAfter(QUIET_AFTER_FLUSH_MS, RUNNING_CLOCK);
        this.#reportUnread('flushed', terminal.visit.unreadAtFlush(this.link.owed));
      }
      if (status !== 0) continue;
      this.#port.onUsed(terminal);
      this.link.write(packet.subarray(1));
    }
    if (present || !this.#terminals.includes(terminal)) return;
    this.#terminals = this.#terminals.filter((other) => other !== terminal);
    this.#reportUnread('closed', terminal.visit.unread());
    terminal.endVisit();
    if (this.#terminals.length === 0) {
      this.link.close();
      this.#left.wake();
    }
    this.#port.onVacated(terminal);
  }
}
