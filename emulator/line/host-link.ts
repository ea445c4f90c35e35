import type { Command } from '../../protocol/commands/command.ts';
import { OFF } from '../../protocol/settings/table.ts';
import { acrossLine, describeFormat, formatsAgree, type SerialFormat } from '../../protocol/wire/serial.ts';
import type { Transmission } from '../faults/transmission.ts';
import type { Clock, Timer } from '../firmware/clock.ts';
import type { Loss } from '../journal/swipe-entry.ts';
import type { Endpoint, Flow } from './endpoint.ts';
import { type Connection, checkBytes, type Host } from './host.ts';
import { Outbox } from './outbox.ts';
import type { LineParts } from './parts.ts';
import type { Recipient } from './queue.ts';
import { Receipts } from './receipts.ts';
import { Receiver } from './receiver.ts';

export interface LinkOwner {
  onFrame(link: HostLink, framed: Buffer): Command;
  onKeyboardByte(link: HostLink, byte: number): void;
  owes(link: HostLink, kind?: 'swipe'): boolean;
  onHoldChanged(): void;
  /** Output for this host was thrown away. */
  onLoss(): void;
  /** `wasHolding` says that it was holding the line until now. */
  onClose(link: HostLink, wasHolding: boolean): void;
}

type LinkState = 'opening' | 'open' | 'leaving' | 'draining' | 'closed';

/** One host's connection, with its own flow control and line settings. */
export class HostLink implements Connection, Recipient {
  readonly usb: boolean;
  /** Whether the reader has taken a card while this host was listening, or has given it one from the buffer. */
  hadSwipe = false;
  /** Whether it is too soon after connecting for `new-host`, since the POS may yet empty its input. */
  mayFlush = false;
  #state: LinkState = 'opening';
  readonly #host: Host | Endpoint;
  readonly #parts: LineParts;
  readonly #owner: LinkOwner;
  readonly #detached: boolean;
  readonly #receiver: Receiver;
  readonly #receipts = new Receipts();
  readonly #outbox: Outbox | undefined;
  readonly #unread: Buffer[] = [];
  readonly #labels = new WeakMap<Transmission, unknown>();
  #opener: Timer | undefined;
  #sentXoff = false;
  #rts = true;
  #mismatch = '';
  #overrun = false;
  #awaitsReply = false;
  #announced = false;
  #closedByHost = false;

  /** `detached` says that the caller is a transport, at which a user's error must not be thrown. */
  constructor(host: Host | Endpoint, parts: LineParts, owner: LinkOwner, detached: boolean) {
    this.#host = host;
    this.#parts = parts;
    this.#owner = owner;
    this.#detached = detached;
    this.usb = 'usb' in host && host.usb === true;
    this.#receiver = new Receiver(parts, {
      onFrame: (framed) => this.#onFrame(framed),
      onSignal: (byte) => this.#onSignal(byte),
      onJunk: (bytes) => this.#onJunk(bytes),
    });
    parts.journal.expectHost();
    if (!('receive' in host)) this.#outbox = new Outbox(host, (work) => this.#run(work));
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

  /** Of output that has left the reader, but has not been handed to this host's transport. */
  get flow(): Flow {
    return this.#outbox?.flow ?? 'idle';
  }

  /** Whether anything is still queued for it, be it only a power cut after its last byte. */
  get owed(): boolean {
    return this.#owner.owes(this);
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

  /** Keeps `new-host` back for this long. Call it after `open`. */
  expectFlush(ms: number, clock: Clock): void {
    this.mayFlush = true;
    const settle = (): void => {
      this.mayFlush = false;
    };
    this.#opener = clock.after(ms, () => this.#run(settle));
  }

  write(given: Uint8Array | string): void {
    const bytes = checkBytes(given, 'What the host writes');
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
      this.purge('host-left');
      this.#leaveLine('closed');
    });
  }

  /** The host has ended its side, as `nc` does. It still gets what is queued for it, and then a hang-up. */
  end(): void {
    if (!this.listening) return;
    // A host that has closed altogether looks the same, so the rest of a swipe may reach nobody.
    if (this.#owner.owes(this, 'swipe') || this.flow !== 'idle') this.#owner.onLoss();
    this.#receipts.loseUnfinished('host-left', true);
    this.#run(() => (this.holding ? this.hangUp() : this.#enter('leaving')));
  }

  /** Takes the host off the line. It hears of that after all that has left the reader. */
  hangUp(): void {
    if (this.#state !== 'closed') this.#run(() => this.#leaveLine('draining'));
  }

  /** Follows an action: notes what the endpoint has taken, and completes a hang-up once nothing more is on its way. */
  settle(): void {
    if (this.#outbox) this.#receipts.handOver(this.#handedOver);
    if (this.#state === 'leaving' && !this.owed) this.hangUp();
    if (this.#state !== 'draining' || this.flow === 'flowing') return;
    this.purge('overrun');
    this.#enter('closed');
    this.#parts.dispatcher.call(() => this.#closedByHost || this.#host.hangUp?.());
  }

  /** The endpoint has room again. */
  flush(): void {
    if (this.flow !== 'idle') this.#run(() => this.#outbox?.flush());
  }

  /** Throws away what the endpoint has not taken. */
  purge(loss: Loss = 'purged'): void {
    if (this.flow === 'idle') return;
    this.#run(() => {
      this.#receipts.handOver(this.#handedOver);
      this.#outbox?.clear();
      this.reportLoss(loss);
    });
  }

  /** Its transport had nobody left to hand some output to. */
  reportLoss(loss: Loss = 'host-left'): void {
    this.#receipts.loseUnfinished(loss);
    this.#owner.onLoss();
  }

  /** Output for this host found no room, here or in its transport. */
  reportOverrun(): void {
    this.#receipts.lose('overrun');
    this.#owner.onLoss();
    if (!this.#overrun)
      this.#parts.dispatcher.emit({ type: 'line', message: 'The host is not reading, so output is being lost' });
    this.#overrun = true;
  }

  /** The POS threw away the last `bytes` that its transport took from the line, or with no count at least the last one. */
  reportUnread(how: 'flushed' | 'closed', bytes?: number): void {
    if (this.#outbox) this.#receipts.handOver(this.#handedOver);
    this.#receipts.revoke(`${how}-unread`, this.#handedOver, bytes);
  }

  /** `message` names the cause and the fix. */
  reportWrongSettings(message: string): void {
    this.#parts.journal.addMistake('wrong-line-settings', message);
    this.#parts.dispatcher.emit({ type: 'line', message });
  }

  expect(transmission: Transmission): void {
    this.hadSwipe ||= transmission.swipe !== undefined;
    this.#receipts.expect(transmission);
    if ('label' in this.#host) this.#labels.set(transmission, this.#host.label?.(transmission.serial));
  }

  deliver(bytes: Buffer, transmission: Transmission, apart: boolean, split: boolean): void {
    const [host, { kind, serial }] = [this.#host, transmission];
    const received = serial ? acrossLine(bytes, serial, this.#hostFormat(serial)) : bytes;
    this.#receipts.advance(transmission, bytes.length);
    if (serial && this.#mismatch) this.#receipts.lose('line-settings');
    if (received.length === 0) return;
    if ('receive' in host) {
      const about = { kind: kind === 'swipe' ? kind : ('reply' as const), apart, ...(split && { split }) };
      const { position } = this.#receipts;
      this.#parts.dispatcher.call(() => {
        if (this.#closedByHost) return this.reportLoss();
        this.#parts.dispatcher.attempt(() => host.receive(received, about));
        this.#receipts.handOver(position);
      });
    } else if (this.#outbox) this.#post(this.#outbox, received, transmission, apart);
  }

  drop(transmission: Transmission, loss: Loss): void {
    this.#receipts.lose(loss, transmission);
  }

  /** Forgets a half-read frame and an XOFF. */
  reset(): void {
    this.#receiver.reset();
    this.forgetXoff();
  }

  forgetXoff(): void {
    this.#sentXoff = false;
  }

  get #handedOver(): number {
    return this.#receipts.position - (this.#outbox?.unsent ?? 0);
  }

  #post(outbox: Outbox, bytes: Buffer, transmission: Transmission, apart: boolean): void {
    const label = this.#labels.get(transmission);
    this.#overrun &&= outbox.flow !== 'idle';
    // The host is waiting for its reply. Of many commands in one read, the later replies share a write.
    const rest = transmission.kind === 'reply' && this.#awaitsReply && !apart ? outbox.offerNow(bytes, label) : bytes;
    this.#awaitsReply = false;
    if (rest.length > 0 && !outbox.push(rest, apart, label)) this.reportOverrun();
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
    const { state: was, holding } = this;
    this.#enter(state);
    if (was === 'draining') return;
    this.reset();
    this.#owner.onClose(this, holding);
    if (this.#announced) this.#parts.dispatcher.emit({ type: 'host', message: 'A host disconnected' });
  }

  #onFrame(framed: Buffer): boolean {
    this.#run(() => {
      const command = this.#owner.onFrame(this, framed);
      if (command.type === 'malformed') this.#blame(`The POS sent a command that is not valid: ${command.why}.`);
    });
    // A real USB client leaves stale bytes in the last feature report of a command.
    return this.listening && !this.usb;
  }

  #onJunk(bytes: Buffer): void {
    // A feature report has a fixed size, and zeros fill it.
    if (!this.usb || bytes.some(Boolean))
      this.#blame('The POS sent bytes that are no command. A command is 02, its body, 03 and the XOR of them all.');
  }

  /** With wrong line settings, even a valid command arrives as garbage. */
  #blame(message: string): void {
    if (!this.#mismatch) this.#parts.journal.addMistake('bad-command', message);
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
      this.reportWrongSettings(`${mismatch}, so each gets garbage. Match the baud rate, data bits and parity.`);
    this.#mismatch = mismatch;
    return theirs;
  }
}
