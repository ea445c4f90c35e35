import { NO_BYTES } from '../../protocol/bytes.ts';
import { bodyOf } from '../../protocol/commands/frames.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import type { Settings } from '../../protocol/settings/table.ts';
import type { Port } from '../../protocol/wire/output.ts';
import type { Fault } from '../faults/fault-schema.ts';
import type { Faults } from '../faults/faults.ts';
import { commandFault, replyTransmission } from '../faults/faulty-output.ts';
import { ManualClock, type Timer } from '../firmware/clock.ts';
import { Backlog } from './backlog.ts';
import type { Endpoint, Watcher } from './endpoint.ts';
import { commandEvent } from './events.ts';
import type { Host } from './host.ts';
import { HostLink, type LinkOptions, type LinkOwner } from './host-link.ts';
import { Queue, type Recipient, type Transmission } from './queue.ts';
import type { LineParts } from './receiver.ts';

/** The cable. It alone knows who is listening, what is queued for them, and whether that has left. */
export class Line {
  plugged = true;
  closed = false;
  readonly #parts: LineParts;
  readonly #faults: Faults;
  readonly #paced: boolean;
  readonly #links = new Set<HostLink>();
  readonly #backlogs = new Set<Backlog>();
  readonly #watchers = new Set<Watcher>();
  readonly #waiters = new Set<() => boolean>();
  readonly #queue: Queue;
  /** USB's control pipe. */
  readonly #features: Queue;
  readonly #owner: LinkOwner = {
    onFrame: (link, framed) => {
      const { port } = this.#parts.firmware;
      this.#reply(link, this.answer(framed), bodyOf(framed), port);
    },
    onKeyboardByte: (link, byte) => {
      const { firmware, dispatcher } = this.#parts;
      const { reply, about } = firmware.answerKeyboard(byte);
      dispatcher.emit({ type: 'command', message: `PS/2 keyboard command: ${about}`, bytes: Buffer.of(byte), reply });
      this.#reply(link, reply, undefined, firmware.port);
    },
    onHoldChanged: () => this.#onHoldChanged(),
    onLoss: () => {
      this.#lost = true;
    },
    onClose: (link) => this.#onClose(link),
  };
  #settings: Settings;
  #replugTimer: Timer | undefined;
  /** Whether output was thrown away since the last swipe that found the line at rest. */
  #lost = false;
  #overflowing = false;
  #admitted = false;

  constructor(parts: LineParts, faults: Faults, paced: boolean) {
    this.#parts = parts;
    this.#faults = faults;
    this.#paced = paced;
    this.#settings = parts.firmware.settings;
    const setup = {
      clock: parts.clock,
      paced,
      isHeld: () => this.held,
      cutPower: (fault: Fault) => this.#cutPower(fault),
      onTimer: (fire: () => void) => parts.dispatcher.run(fire),
    };
    this.#queue = new Queue(setup);
    this.#features = new Queue({ ...setup, paced: false });
  }

  /** Whether a host can connect. */
  get available(): boolean {
    return this.plugged && !this.closed;
  }

  /** How many hosts have been announced. */
  get hosts(): number {
    return [...this.#links].filter(({ state }) => state === 'open').length;
  }

  /** Manual 5: the LED is off, and no card is taken, until a swipe has left. Only real pacing takes that time. */
  get busy(): boolean {
    return this.#queue.full || (this.#paced && this.#queue.occupied);
  }

  /** Why no card can be taken now, if none can. */
  get refusal(): 'unplugged' | 'busy' | undefined {
    if (!this.plugged) return 'unplugged';
    return this.busy ? 'busy' : undefined;
  }

  /** Whether output is waiting for nothing but the reader's clock. */
  get flowing(): boolean {
    return !this.#queue.empty && !this.held;
  }

  /** Whether nothing is queued. */
  get idle(): boolean {
    return this.#queue.empty && this.#features.empty;
  }

  /** Whether anything is still queued for this host, be it only a power cut after its last byte. */
  owes(link: HostLink): boolean {
    return this.#queue.holdsOutputFor(link);
  }

  /** Puts a host on the line. It is owed every swipe that is made from now on. */
  connect(host: Host | Endpoint, { opening = false, detached = true }: LinkOptions = {}): HostLink {
    if (!this.available) throw new SecureMagError('DISCONNECTED', 'The reader is unplugged', 'Plug it in first.');
    const link = new HostLink(host, this.#parts, this.#owner, detached);
    this.#links.add(link);
    if (!opening) link.open();
    return link;
  }

  /** For a connection that was made some time ago. It is owed the backlog, and any hang-up since. */
  accept(endpoint: Endpoint, backlog: Backlog | undefined): HostLink {
    return this.#parts.dispatcher.runDetached(() => {
      const link = new HostLink(endpoint, this.#parts, this.#owner, true);
      this.#links.add(link);
      backlog?.replayTo(link);
      if (backlog) this.#queue.share(backlog, link);
      if (backlog?.overran) link.reportOverrun();
      if (!this.available || backlog?.hungUp) link.hangUp();
      return link;
    });
  }

  openBacklog(): Backlog {
    const backlog = new Backlog();
    this.#backlogs.add(backlog);
    return backlog;
  }

  closeBacklog(backlog: Backlog): void {
    this.#parts.dispatcher.runDetached(() => {
      this.#backlogs.delete(backlog);
      this.#queue.remove(backlog, false);
    });
  }

  watch(watcher: Watcher): () => void {
    this.#watchers.add(watcher);
    return () => this.#watchers.delete(watcher);
  }

  /** Lets the transports catch up with the hosts that have come and gone, and then does the work. */
  async afterAdmitting<Result>(work: () => Result): Promise<Result> {
    await Promise.all([...this.#watchers].map((watcher) => watcher.admit?.()));
    this.#admitted = true;
    try {
      return work();
    } finally {
      this.#admitted = false;
    }
  }

  /** Gives the hosts that are owed a swipe made now. */
  findHosts(): HostLink[] {
    for (const watcher of this.#watchers) watcher.beforeSwipe?.(this.#admitted);
    this.#admitted = false;
    return [...this.#links].filter(({ listening }) => listening);
  }

  sendSwipe(transmission: Transmission, hosts: HostLink[]): void {
    if (this.#lost && this.#allHandedOver) this.#lost = false;
    this.#send(transmission, [...hosts, ...[...this.#backlogs].filter(({ hungUp }) => !hungUp)]);
  }

  /** The firmware's reply to a frame, unless a fault refuses it or keeps it silent. */
  answer(framed: Buffer): Buffer {
    const fault = commandFault(bodyOf(framed), this.#faults);
    const exchange = this.#parts.firmware.answer(framed, fault && 'a fault');
    if (fault === 'silence') exchange.reply = NO_BYTES;
    this.#parts.dispatcher.emit(() => commandEvent(framed, exchange));
    return exchange.reply;
  }

  /** Waits while output is on its way. Gives true if all of it was handed to every host's transport. */
  written(): Promise<boolean> {
    const waitsForTime = (): boolean =>
      !(this.#parts.clock instanceof ManualClock) && (this.flowing || !this.#features.empty);
    const moving = (): boolean => this.#backlogs.size > 0 || [...this.#links].some((link) => link.moving);
    return new Promise((resolve) =>
      this.when(
        () => !waitsForTime() && !moving(),
        () => resolve(this.#allHandedOver && !this.#lost),
      ),
    );
  }

  /** Calls back once the condition holds: now, or after a later action. Gives the function that cancels that. */
  when(condition: () => boolean, callback: () => void): () => void {
    const waiter = (): boolean => {
      const met = condition();
      if (met) callback();
      return met;
    };
    if (!waiter()) this.#waiters.add(waiter);
    return () => this.#waiters.delete(waiter);
  }

  /** Lets output catch up with time that the reader's clock has missed, as it does under a test's fake timers. */
  skip(ms: number): void {
    this.#parts.dispatcher.run(() => this.#queue.skip(ms));
  }

  setPower(plugged: boolean, message: string): void {
    const { firmware, dispatcher } = this.#parts;
    this.#discard();
    this.plugged = plugged;
    firmware.powerUp();
    for (const link of this.#links) link.reset();
    this.#onHoldChanged();
    dispatcher.emit({ type: 'power', message });
    this.#tellWatchers('onPower');
    this.#hangUp(plugged ? 'usb' : 'all');
  }

  /** Empties the line and plugs it in, without hanging up on anybody. */
  restart(): void {
    this.#discard();
    this.#lost = false;
    if (!this.plugged) this.#tellWatchers('onPower');
    this.plugged = true;
    for (const link of this.#links) link.reset();
    this.#onHoldChanged();
  }

  close(): void {
    this.closed = true;
    this.#discard();
    this.#tellWatchers('onPower');
    this.#hangUp('all');
  }

  /** Follows up whatever an action has changed. */
  settle(): void {
    const { firmware, dispatcher } = this.#parts;
    if (this.#settings !== firmware.settings) this.#followSettings(this.#settings, firmware.settings);
    for (const link of this.#links) {
      if (link.state === 'leaving' && !this.owes(link)) link.hangUp();
      link.finishDraining();
      if (link.state === 'closed') this.#links.delete(link);
    }
    if (this.#waiters.size === 0) return;
    dispatcher.call(() => {
      for (const waiter of this.#waiters) if (waiter()) this.#waiters.delete(waiter);
    });
  }

  /** Whether a host is holding output back. */
  get held(): boolean {
    for (const link of this.#links) if (link.listening && link.holding) return true;
    return false;
  }

  get #allHandedOver(): boolean {
    return this.idle && ![...this.#links].some(({ behind }) => behind);
  }

  #send(transmission: Transmission, to: Recipient[]): void {
    this.#parts.trace.emit({ type: 'queued', transmission });
    (transmission.kind === 'feature' ? this.#features : this.#queue).send(transmission, to);
  }

  #reply(link: HostLink, reply: Buffer, command: Buffer | undefined, port: Port): void {
    const { full } = link.usb ? this.#features : this.#queue;
    if (full && !this.#overflowing)
      this.#parts.dispatcher.emit({ type: 'line', message: 'The output queue is full, so replies are being lost' });
    this.#overflowing = full;
    if (full) this.#lost = true;
    else this.#send(replyTransmission(link.usb ? 'feature' : 'reply', reply, command, port, this.#faults), [link]);
  }

  #onHoldChanged(): void {
    this.#parts.trace.emit({ type: 'hold', held: this.held });
    this.#queue.pump();
    this.#features.pump();
  }

  #onClose(link: HostLink): void {
    if (this.available) this.#parts.trace.emit({ type: 'host-left' });
    for (const queue of [this.#queue, this.#features]) {
      this.#lost ||= queue.holdsOutputFor(link);
      queue.remove(link, true);
    }
    this.#onHoldChanged();
  }

  #discard(): void {
    this.#replugTimer?.cancel();
    this.#parts.trace.emit({ type: 'discarded' });
    for (const queue of [this.#queue, this.#features]) {
      this.#lost ||= !queue.empty;
      queue.clear();
    }
  }

  #hangUp(hosts: 'all' | 'usb'): void {
    for (const link of this.#links) if (hosts === 'all' || link.usb) link.hangUp();
    if (hosts === 'all') for (const backlog of this.#backlogs) backlog.hungUp = true;
  }

  #tellWatchers(change: 'onPower' | 'onUsbMode'): void {
    for (const watcher of this.#watchers)
      this.#parts.dispatcher.call(() => this.#watchers.has(watcher) && watcher[change]?.());
  }

  #cutPower({ type, ms }: Fault): void {
    if (type === 'unplug') this.setPower(false, 'The reader was unplugged');
    else this.setPower(true, 'The power failed and came back');
    const { clock, dispatcher } = this.#parts;
    const plugIn = (): void => dispatcher.run(() => this.setPower(true, 'The reader was plugged in'));
    if (ms !== undefined) this.#replugTimer = clock.after(ms, plugIn, true);
  }

  #followSettings(old: Settings, now: Settings): void {
    const { firmware, dispatcher } = this.#parts;
    this.#settings = now;
    // The old XON may mean nothing now, and the line must not stay paused for ever.
    if (old.handshake !== now.handshake || old.xon !== now.xon) for (const link of this.#links) link.forgetXoff();
    if (old.usbMode !== now.usbMode) {
      dispatcher.emit({ type: 'line', message: `The reader enumerates again, as ${firmware.port.name}` });
      this.#tellWatchers('onUsbMode');
    }
    this.#onHoldChanged();
  }
}
