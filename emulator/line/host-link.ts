import { parseHex } from '../../protocol/bytes.ts';
import { OFF } from '../../protocol/settings/table.ts';
import { acrossLine, describeFormat, formatsAgree, type SerialFormat } from '../../protocol/wire/serial.ts';
import type { Clock, Timer } from '../firmware/clock.ts';
import type { Endpoint } from './endpoint.ts';
import type { Connection, Host } from './host.ts';
import { Outbox } from './outbox.ts';
import type { Recipient, Transmission } from './queue.ts';
import { type LineParts, Receiver } from './receiver.ts';

export interface LinkOwner {
  onFrame(link: HostLink, framed: Buffer): void;
  onKeyboardByte(link: HostLink, byte: number): void;
  onHoldChanged(): void;
  /** Output for this host was thrown away. */
  onLoss(): void;
  onClose(link: HostLink): void;
}

export interface LinkOptions {
  /** The host cannot receive yet. It is owed every swipe from now on, and is announced at `open`. */
  opening?: boolean;
  /** The caller is a transport, so an error from a user's callback must not be thrown at it. */
  detached?: boolean;
}

/** A host that is `leaving` has ended its side and waits for what it is owed. One that is `draining` is off the line. */
type LinkState = 'opening' | 'open' | 'leaving' | 'draining' | 'closed';

/** One host's connection, with its own flow control and line settings. */
export class HostLink implements Connection, Recipient {
  readonly usb: boolean;
  #state: LinkState = 'opening';
  readonly #host: Host | Endpoint;
  readonly #parts: LineParts;
  readonly #owner: LinkOwner;
  readonly #detached: boolean;
  readonly #receiver: Receiver;
  readonly #outbox: Outbox | undefined;
  readonly #unread: Buffer[] = [];
  #opener: Timer | undefined;
  #sentXoff = false;
  #rts = true;
  #mismatch = '';
  #overrun = false;
  #awaitsReply = false;
  #announced = false;
  #closedByHost = false;

  constructor(host: Host | Endpoint, parts: LineParts, owner: LinkOwner, detached: boolean) {
    this.#host = host;
    this.#parts = parts;
    this.#owner = owner;
    this.#detached = detached;
    this.usb = 'usb' in host && host.usb === true;
    this.#receiver = new Receiver(parts, {
      onFrame: (framed) => this.#onFrame(framed),
      onSignal: (byte) => this.#onSignal(byte),
    });
    // The line looks at its links again after any action, an empty one too.
    if (!('receive' in host)) this.#outbox = new Outbox(host, true, () => this.#run(() => undefined));
  }

  get state(): LinkState {
    return this.#state;
  }

  /** Whether it is owed the next swipe. */
  get listening(): boolean {
    return this.#state === 'opening' || this.#state === 'open';
  }

  get holding(): boolean {
    if (this.#rts && !this.#sentXoff) return false;
    const { port, settings } = this.#parts.firmware;
    return port.serial !== undefined && (settings.handshake === OFF ? this.#sentXoff : !this.#rts);
  }

  /** Whether output has left the reader but has not been handed to this host's transport. */
  get behind(): boolean {
    return this.#outbox?.empty === false;
  }

  /** Whether that output is still on its way. */
  get moving(): boolean {
    return this.#outbox?.moving === true;
  }

  /** Announces the host, and lets through what was kept for it. */
  open(): void {
    if (this.#state !== 'opening') return;
    this.#run(() => {
      this.#enter('open');
      this.#announced = true;
      this.#parts.dispatcher.emit({ type: 'host', message: 'A host connected' });
    });
  }

  /** Opens once the host has been quiet for this long. Each call starts the time afresh. */
  openAfter(ms: number, clock: Clock): void {
    this.#opener?.cancel();
    if (this.#state === 'opening') this.#opener = clock.after(ms, () => this.open(), true);
  }

  write(given: Uint8Array | string): void {
    const bytes = typeof given === 'string' ? parseHex(given) : Buffer.from(given);
    // A host may write from inside its own `receive`. Those bytes come after the ones being read.
    if (!this.listening || this.#unread.push(bytes) > 1) return;
    const readAll = (): void => {
      try {
        // A host that speaks is ready to be answered.
        this.open();
        for (let chunk = this.#unread[0]; chunk && this.listening; this.#unread.shift(), chunk = this.#unread[0]) {
          const { serial } = this.#parts.firmware.port;
          const theirs = serial && this.#hostFormat(serial);
          this.#awaitsReply = true;
          this.#receiver.push(theirs && !formatsAgree(theirs, serial) ? acrossLine(chunk, theirs, serial) : chunk);
        }
      } finally {
        this.#unread.length = 0;
      }
    };
    this.#parts.dispatcher.span(readAll, this.#detached);
  }

  setRts(ready: boolean): void {
    if (!this.listening || ready === this.#rts) return;
    this.#run(() => {
      this.#rts = ready;
      this.#parts.trace.emit({ type: 'rts', ready });
      this.#owner.onHoldChanged();
    });
  }

  /** The host has gone, and what it had not taken goes with it. */
  close(): void {
    this.#closedByHost = true;
    if (this.#state === 'closed') return;
    this.#run(() => {
      this.purge();
      this.#leaveLine('closed');
    });
  }

  /** The host has ended its side, as `nc` does. It still gets what is queued for it, and then a hang-up. */
  end(): void {
    if (this.listening) this.#run(() => (this.holding ? this.hangUp() : this.#enter('leaving')));
  }

  /** Takes the host off the line. It hears of that after all that has left the reader. */
  hangUp(): void {
    if (this.#state !== 'closed') this.#run(() => this.#leaveLine('draining'));
  }

  /** Completes a hang-up, once nothing more is on its way. */
  finishDraining(): void {
    if (this.#state !== 'draining' || this.moving) return;
    this.purge();
    this.#enter('closed');
    this.#parts.dispatcher.call(() => this.#closedByHost || this.#host.hangUp?.());
  }

  /** The endpoint has room again. */
  flush(): void {
    this.#outbox?.flush();
  }

  /** Throws away what the endpoint has not taken. */
  purge(): void {
    if (!this.behind) return;
    this.#run(() => {
      this.#outbox?.clear();
      this.#owner.onLoss();
    });
  }

  /** Output for this host found no room, here or in its transport. */
  reportOverrun(): void {
    this.#owner.onLoss();
    if (!this.#overrun)
      this.#parts.dispatcher.emit({ type: 'line', message: 'The host is not reading, so output is being lost' });
    this.#overrun = true;
  }

  deliver(bytes: Buffer, { kind, serial }: Transmission, apart: boolean, split: boolean): void {
    const [host, outbox] = [this.#host, this.#outbox];
    const received = serial ? acrossLine(bytes, serial, this.#hostFormat(serial)) : bytes;
    if (received.length === 0) return;
    if ('receive' in host) {
      const about = { kind: kind === 'swipe' ? kind : ('reply' as const), apart, ...(split && { split }) };
      this.#parts.dispatcher.call(() => (this.#closedByHost ? this.#owner.onLoss() : host.receive(received, about)));
    } else if (outbox) {
      this.#overrun &&= !outbox.empty;
      const format = host.uart ? serial : undefined;
      // The host is waiting for its reply. Of many commands in one read, the later replies share a write.
      const rest = kind === 'reply' && this.#awaitsReply && !apart ? outbox.offerNow(received, format) : received;
      this.#awaitsReply = false;
      if (rest.length > 0 && !outbox.push(rest, apart, format)) this.reportOverrun();
    }
  }

  /** Forgets a half-read frame and an XOFF. */
  reset(): void {
    this.#receiver.reset();
    this.forgetXoff();
  }

  forgetXoff(): void {
    this.#sentXoff = false;
  }

  #run(work: () => void): void {
    const { dispatcher } = this.#parts;
    if (this.#detached) dispatcher.runDetached(work);
    else dispatcher.run(work);
  }

  #enter(state: LinkState): void {
    this.#state = state;
    this.#opener?.cancel();
    this.#outbox?.resume();
  }

  #leaveLine(state: 'draining' | 'closed'): void {
    const was = this.#state;
    this.#enter(state);
    if (was === 'draining') return;
    this.reset();
    this.#owner.onClose(this);
    if (this.#announced) this.#parts.dispatcher.emit({ type: 'host', message: 'A host disconnected' });
  }

  #onFrame(framed: Buffer): boolean {
    this.#run(() => this.#owner.onFrame(this, framed));
    // A real USB client leaves stale bytes in the last feature report of a command.
    return this.listening && !this.usb;
  }

  #onSignal(byte: number): boolean {
    const { firmware, dispatcher } = this.#parts;
    const paused = byte !== firmware.settings.xon;
    this.#run(() => {
      if (firmware.port.name === 'ps2') this.#owner.onKeyboardByte(this, byte);
      else if (paused !== this.#sentXoff) {
        this.#sentXoff = paused;
        const message = paused ? 'The host sent XOFF: output is paused' : 'The host sent XON: output resumes';
        dispatcher.emit({ type: 'line', message });
        this.#owner.onHoldChanged();
      }
    });
    return this.listening;
  }

  #hostFormat(ours: SerialFormat): SerialFormat {
    const [host, { dispatcher }] = [this.#host, this.#parts];
    if (!host.serialFormat) return ours;
    const theirs = { ...ours, ...dispatcher.attempt(() => host.serialFormat?.()) };
    const mismatch = formatsAgree(ours, theirs)
      ? ''
      : `The host's port is at ${describeFormat(theirs)} but the reader is at ${describeFormat(ours)}`;
    if (mismatch && mismatch !== this.#mismatch)
      dispatcher.emit({
        type: 'line',
        message: `${mismatch}, so each gets garbage. Match the baud rate, data bits and parity.`,
      });
    this.#mismatch = mismatch;
    return theirs;
  }
}
