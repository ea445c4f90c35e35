import { acrossLine, describeFormat, formatsAgree, type SerialFormat } from '../../protocol/wire/serial.ts';
import type { Transmission } from '../faults/transmission.ts';
import type { Clock, Timer } from '../firmware/clock.ts';
import type { Loss } from '../journal/fates.ts';
import type { SwipeEntry } from '../journal/swipe-entry.ts';
import type { Endpoint, Flow } from './endpoint.ts';
import { type Connection, checkBytes, type Host } from './host.ts';
import { Outbox } from './outbox.ts';
import type { LineParts } from './parts.ts';
import type { Piece, Recipient } from './queue.ts';
import { Receipts } from './receipts.ts';
import { type LinkOwner, Receiver } from './receiver.ts';

type LinkState = 'opening' | 'open' | 'leaving' | 'draining' | 'closed';

/** One host's connection, with its own line settings. Its receiver has what the host sends. */
export class HostLink implements Connection, Recipient {
  readonly usb: boolean;
  readonly receiver: Receiver;
  /** Whether the reader has taken a card while this host was listening, or has given it one from the buffer. */
  hadSwipe = false;
  /** Whether it is too soon after connecting for `new-host`, since the POS may yet empty its input. */
  mayFlush = false;
  state: LinkState = 'opening';
  readonly #host: Host | Endpoint;
  readonly #parts: LineParts;
  readonly #owner: LinkOwner;
  readonly #detached: boolean;
  readonly #receipts = new Receipts();
  readonly #outbox: Outbox | undefined;
  readonly #incoming: Buffer[] = [];
  readonly #labels = new WeakMap<Transmission, unknown>();
  #opener: Timer | undefined;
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
    this.receiver = new Receiver(parts, owner, this, (work) => this.#run(work));
    parts.journal.hadHost = true;
    if (!('receive' in host)) this.#outbox = new Outbox(host, (work) => this.#run(work));
  }

  /** Whether it is owed the next swipe. */
  get listening(): boolean {
    return this.state === 'opening' || this.state === 'open';
  }

  /** Of output that has left the reader, but has not been handed to this host's transport. */
  get flow(): Flow {
    return this.#outbox?.flow ?? 'idle';
  }

  /** Whether anything is still queued for it, be it only a power cut after its last byte. */
  get owed(): boolean {
    return this.#owner.output.owes(this);
  }

  /** How many bytes wait in the POS's own port, if a swipe is among them. It is 0 where the system does not show that. */
  get unread(): number {
    const count = 'unread' in this.#host ? (this.#host.unread?.() ?? 0) : 0;
    return count > 0 && this.#receipts.among(this.#noteHandedOver(), count).length > 0 ? count : 0;
  }

  /** Announces the host, and lets through what was kept for it. */
  open(): void {
    if (this.state !== 'opening') return;
    this.#run(() => {
      this.#enter('open');
      this.#announced = true;
      this.#parts.dispatcher.emit({ type: 'host', message: 'A host connected' });
    });
  }

  /** Opens once the host has been quiet for this long. Each call starts the time afresh. */
  openAfter(ms: number, clock: Clock): void {
    this.#opener?.cancel();
    if (this.state === 'opening') this.#opener = clock.after(ms, () => this.open(), true);
  }

  /** Opens, but keeps `new-host` back for this long. A host that speaks ends that sooner. */
  openBeforeFlush(ms: number, clock: Clock): void {
    this.mayFlush = true;
    this.open();
    this.#opener = clock.after(ms, () => this.#run(() => (this.mayFlush = false)));
  }

  write(given: Uint8Array | string): void {
    const bytes = checkBytes(given, 'What the host writes');
    // A host may write from inside its own `receive`. Those bytes come after the ones being read.
    if (!this.listening || this.#incoming.push(bytes) > 1) return;
    const readAll = (): void => {
      try {
        // A host that speaks is ready to be answered.
        this.mayFlush = false;
        this.open();
        for (const chunk of this.#incoming) {
          if (!this.listening) break;
          const { serial } = this.#parts.firmware.port;
          const theirs = serial && this.#hostFormat(serial);
          this.#awaitsReply = true;
          this.receiver.push(theirs && !formatsAgree(theirs, serial) ? acrossLine(chunk, theirs, serial) : chunk);
        }
      } finally {
        this.#incoming.length = 0;
      }
    };
    this.#parts.dispatcher.span(readAll, this.#detached);
  }

  setRts(ready: boolean): void {
    if (this.listening) this.receiver.setRts(ready);
  }

  /** The host has gone, and what it had not taken goes with it. */
  close(): void {
    this.#closedByHost = true;
    if (this.state === 'closed') return;
    this.#run(() => {
      this.purge('host-left');
      this.#leaveLine('closed');
    });
  }

  /** The host has ended its side, as `nc` does. It still gets what is queued for it, and then a hang-up. */
  end(): void {
    if (!this.listening) return;
    // A host that has closed altogether looks the same, so the rest of a swipe may reach nobody.
    const { output } = this.#owner;
    output.batch.lost ||= output.owes(this, 'swipe') || this.flow !== 'idle';
    this.#receipts.loseUnfinished('host-left', true);
    this.#run(() => (this.receiver.holding ? this.hangUp() : this.#enter('leaving')));
  }

  /** Takes the host off the line. It hears of that after all that has left the reader. */
  hangUp(): void {
    if (this.state !== 'closed') this.#run(() => this.#leaveLine('draining'));
  }

  /** Follows an action: notes what the endpoint has taken, and completes a hang-up once nothing more is on its way. */
  settle(): void {
    this.#noteHandedOver();
    if (this.state === 'leaving' && !this.owed) this.hangUp();
    if (this.state !== 'draining' || this.flow === 'flowing') return;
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
      this.#noteHandedOver();
      this.#outbox?.clear();
      this.reportLoss(loss);
    });
  }

  /** Its transport had nobody left to hand some output to. */
  reportLoss(loss: Loss = 'host-left'): void {
    this.#receipts.loseUnfinished(loss);
    this.#owner.output.batch.lost = true;
  }

  /** Output for this host found no room, here or in its transport. */
  reportOverrun(): void {
    this.#receipts.lose('overrun');
    this.#owner.output.batch.lost = true;
    if (!this.#overrun)
      this.#parts.dispatcher.emit({ type: 'line', message: 'The host is not reading, so output is being lost' });
    this.#overrun = true;
  }

  /** The POS threw away the last `bytes` that its transport took from the line, or with no count at least the last one. */
  reportUnread(how: 'flushed' | 'closed' | 'reset' | 'left', bytes?: number): void {
    this.#receipts.revoke(`${how}-unread`, this.#noteHandedOver(), bytes);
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

  deliver(bytes: Buffer, { transmission, apart, split }: Piece): void {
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

  forgo(swipe: SwipeEntry): void {
    swipe.expect();
    swipe.miss('fault');
  }

  /** With wrong line settings, even a valid command arrives as garbage. */
  blame(message: string): void {
    if (!this.#mismatch) this.#parts.journal.addMistake('bad-command', message);
  }

  /** Gives how far in the stream the transport has come. A function's own call notes what it has taken. */
  #noteHandedOver(): number {
    const position = this.#receipts.position - (this.#outbox?.unsent ?? 0);
    if (this.#outbox) this.#receipts.handOver(position);
    return position;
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
    this.#parts.dispatcher.run(work, this.#detached);
  }

  #enter(state: LinkState): void {
    this.state = state;
    this.#opener?.cancel();
    this.#outbox?.resume();
  }

  #leaveLine(state: 'draining' | 'closed'): void {
    const [was, { holding }] = [this.state, this.receiver];
    this.#enter(state);
    if (was === 'draining') return;
    this.receiver.reset();
    if (this.#owner.available) this.#parts.trace.emit({ type: 'host-left' });
    this.#owner.output.remove(this, holding);
    if (this.#announced) this.#parts.dispatcher.emit({ type: 'host', message: 'A host disconnected' });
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
