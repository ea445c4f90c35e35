import { SecureMagError } from '../../protocol/errors.ts';
import type { Settings } from '../../protocol/settings/table.ts';
import { Waiters } from '../../protocol/waiters.ts';
import type { Locks } from '../../protocol/wire/keys.ts';
import type { Port } from '../../protocol/wire/output.ts';
import type { Fault } from '../faults/fault-options.ts';
import type { Transmission } from '../faults/transmission.ts';
import { type Clock, ManualClock, type Timer } from '../firmware/clock.ts';
import type { Loss } from '../journal/fates.ts';
import { Backlog } from './backlog.ts';
import type { Endpoint, Flow, Watcher } from './endpoint.ts';
import type { Host } from './host.ts';
import { HostLink } from './host-link.ts';
import { Output } from './output.ts';
import type { LineParts } from './parts.ts';
import type { Recipient } from './queue.ts';
import { Replies } from './replies.ts';

/** Knows who is listening, what is queued for them, and whether that has left. See docs/development/line.md. */
export class Line {
  plugged = true;
  closed = false;
  resets = 0;
  /** Gets a POS's command before it is answered. It may use the reader, to act just ahead of the reply. */
  beforeCommand: ((body: Buffer) => void) | undefined;
  readonly clock: Clock;
  readonly output: Output;
  readonly replies: Replies;
  /** They are woken after each action. */
  readonly waiters = new Waiters();
  readonly #parts: LineParts;
  readonly #links = new Set<HostLink>();
  readonly #backlogs = new Set<Backlog>();
  readonly #watchers = new Set<Watcher>();
  #settings: Settings;
  #replugTimer: Timer | undefined;
  #admitted = false;

  constructor(parts: LineParts, paced: boolean) {
    this.#parts = parts;
    this.clock = parts.clock;
    const isHeld = (): boolean => this.#someLink(({ listening, receiver }) => listening && receiver.holding);
    this.output = new Output(parts, { paced, isHeld, cutPower: (fault) => this.#cutPower(fault) });
    this.replies = new Replies(parts, this.output);
    this.#settings = parts.firmware.settings;
  }

  get available(): boolean {
    return this.plugged && !this.closed;
  }

  get port(): Port {
    return this.#parts.firmware.port;
  }

  get settings(): Settings {
    return this.#parts.firmware.settings;
  }

  /** The hosts that are owed a swipe made now. */
  get recipients(): HostLink[] {
    return [...this.#links].filter(({ listening }) => listening);
  }

  /** How many hosts have been announced. */
  get hosts(): number {
    return [...this.#links].filter(({ state }) => state === 'open').length;
  }

  /** Manual 5: the LED is off, and no card is taken, until a swipe has left. Only real pacing takes that time. */
  get busy(): boolean {
    return this.output.wire.busy;
  }

  /** Of output that has not left the reader. */
  get flow(): Flow {
    return this.output.flow;
  }

  /** The host is owed every swipe from now on. No listener hears of it until the link's `open`. */
  connect<Label>(host: Host | Endpoint<Label>, detached = true): HostLink {
    if (!this.available) throw new SecureMagError('DISCONNECTED', 'The reader is unplugged', 'Plug it in first.');
    const link = new HostLink(host, this.#parts, this, detached);
    this.#links.add(link);
    return link;
  }

  /** Like `connect`, for a connection that the system has made already. It is owed the backlog, and any hang-up since. */
  accept(endpoint: Endpoint, backlog: Backlog | undefined): HostLink {
    return this.#parts.dispatcher.runDetached(() => {
      const link = new HostLink(endpoint, this.#parts, this, true);
      this.#links.add(link);
      backlog?.replayTo(link);
      if (backlog) this.output.wire.share(backlog, link);
      if (backlog?.overran) link.reportOverrun();
      if (!this.available || backlog?.hungUp) link.hangUp();
      return link;
    });
  }

  /** Ask once for each attempt to open the device. True where the `refuse-open` fault fires. */
  refusesOpen(): boolean {
    const { faults, dispatcher } = this.#parts;
    return dispatcher.runDetached(() => faults.first(['refuse-open'], 'open') !== undefined);
  }

  /** Keeps output, until `closeBacklog`, for connections that the system has made and nobody has accepted. */
  openBacklog(): Backlog {
    const backlog = new Backlog();
    this.#backlogs.add(backlog);
    return backlog;
  }

  closeBacklog(backlog: Backlog): void {
    this.#parts.dispatcher.runDetached(() => {
      this.#backlogs.delete(backlog);
      this.output.wire.remove(backlog, false);
    });
  }

  watch(watcher: Watcher): () => void {
    this.#watchers.add(watcher);
    this.#parts.journal.hasPort = true;
    return () => this.#watchers.delete(watcher);
  }

  look(watcher: Watcher): void {
    this.#parts.dispatcher.runDetached(() => watcher.look?.());
  }

  /** Has the transports report what they can see without waiting. */
  lookAround(): void {
    for (const watcher of this.#watchers) this.look(watcher);
  }

  setLocks(given: Partial<Locks>): void {
    const { firmware, dispatcher, trace } = this.#parts;
    const { capsLock = firmware.keyboard.locks.capsLock, numLock = firmware.keyboard.locks.numLock } = given;
    dispatcher.runDetached(() => {
      firmware.keyboard = { ...firmware.keyboard, locks: { capsLock, numLock } };
      trace.emit({ type: 'locks', locks: firmware.keyboard.locks });
      this.log(`Caps Lock is ${capsLock ? 'on' : 'off'} and Num Lock is ${numLock ? 'on' : 'off'}`);
    });
  }

  log(message: string, type: 'line' | 'error' = 'line'): void {
    this.#parts.dispatcher.emit({ type, message });
  }

  /** Lets the transports catch up with the hosts that have come and gone, and then does the work. */
  async afterAdmitting<Result>(work: () => Result): Promise<Result> {
    await Promise.all([...this.#watchers].map((watcher) => watcher.admit?.()));
    this.lookAround();
    this.#admitted = true;
    try {
      return work();
    } finally {
      this.#admitted = false;
    }
  }

  /** Settles whom the swipe or power cut that follows is for: these hosts, and the connections not yet accepted. */
  fixRecipients(): { hosts: HostLink[]; all: Recipient[] } {
    for (const watcher of this.#watchers) {
      watcher.look?.();
      watcher.beforeSwipe?.(this.#admitted);
    }
    const hosts = this.recipients;
    const backlogs = this.#backlogs.size > 0 && [...this.#backlogs].filter(({ hungUp }) => !hungUp);
    return { hosts, all: backlogs ? [...hosts, ...backlogs] : hosts };
  }

  sendSwipe(transmission: Transmission, to: Recipient[]): void {
    if (this.output.batch.lost && this.#isIdle) this.output.batch = { lost: false };
    this.output.send(transmission, to);
  }

  /** Waits while output is on its way. Gives true if all of it was handed to every host's transport. */
  written(): Promise<boolean> {
    const { batch } = this.output;
    const isOver = (): boolean => batch !== this.output.batch;
    const isOnItsWay = (): boolean =>
      (this.flow === 'flowing' && !(this.clock instanceof ManualClock)) ||
      this.#backlogs.size > 0 ||
      this.#someLink(({ flow }) => flow === 'flowing');
    const isSettled = (): boolean => isOver() || !isOnItsWay();
    const isWhole = (): boolean => !batch.lost && (isOver() || this.#isIdle);
    return new Promise((resolve) => this.waiters.when(isSettled, () => resolve(isWhole())));
  }

  /** Lets output catch up with time that the reader's clock has missed, as it does under a test's fake timers. */
  skip(ms: number): void {
    this.#parts.dispatcher.run(() => this.output.wire.skip(ms));
  }

  setPower(plugged: boolean, message: string, loss: Loss = 'power'): void {
    const { firmware, faults, dispatcher } = this.#parts;
    this.#discard(loss);
    if (this.plugged && loss === 'power') faults.cureDueHang();
    faults.hung = false;
    this.plugged = plugged;
    firmware.powerUp();
    for (const link of this.#links) link.receiver.reset();
    this.output.followHold();
    dispatcher.emit({ type: 'power', message });
    this.#tellWatchers('onPower');
    this.#hangUp(plugged ? 'usb' : 'all');
  }

  /** Throws away all that no host has taken, and plugs the reader in. It hangs up on nobody. */
  restart(): void {
    this.resets++;
    this.#discard('power');
    this.#tellWatchers('onReset');
    if (!this.plugged) this.#tellWatchers('onPower');
    this.plugged = true;
    for (const link of this.#links) {
      link.purge();
      link.receiver.reset();
      link.hadSwipe = false;
    }
    this.#parts.journal.restart(this.recipients.length > 0);
    this.output.batch = { lost: false };
    this.output.followHold();
  }

  close(): void {
    this.closed = true;
    this.output.noteStall();
    this.#discard('closed');
    this.#tellWatchers('onPower');
    this.#hangUp('all');
  }

  /** Follows up whatever an action has changed. */
  settle(): void {
    const { firmware, dispatcher } = this.#parts;
    if (this.#settings !== firmware.settings) this.#followSettings(this.#settings, firmware.settings);
    for (const link of this.#links) {
      link.settle();
      if (link.state === 'closed') this.#links.delete(link);
    }
    if (!this.waiters.isEmpty) dispatcher.call(this.waiters.wake);
  }

  /** Whether nothing waits, in the reader or for a host. */
  get #isIdle(): boolean {
    return this.flow === 'idle' && !this.#someLink(({ flow }) => flow !== 'idle');
  }

  #someLink(test: (link: HostLink) => boolean): boolean {
    for (const link of this.#links) if (test(link)) return true;
    return false;
  }

  #discard(loss: Loss): void {
    this.#replugTimer?.cancel();
    this.output.discard(loss);
  }

  #hangUp(hosts: 'all' | 'usb'): void {
    for (const link of this.#links) if (hosts === 'all' || link.usb) link.hangUp();
    if (hosts === 'all') for (const backlog of this.#backlogs) backlog.hungUp = true;
  }

  #tellWatchers(change: 'onPower' | 'onUsbMode' | 'onReset'): void {
    for (const watcher of this.#watchers)
      this.#parts.dispatcher.call(() => this.#watchers.has(watcher) && watcher[change]?.());
  }

  #cutPower({ type, ms }: Fault): void {
    if (type === 'unplug') this.setPower(false, 'The reader was unplugged', 'fault');
    else this.setPower(true, 'The power failed and came back', 'fault');
    const { clock, dispatcher } = this.#parts;
    const plugIn = (): void => dispatcher.run(() => this.setPower(true, 'The reader was plugged in'));
    if (ms !== undefined) this.#replugTimer = clock.after(ms, plugIn, true);
  }

  #followSettings(old: Settings, now: Settings): void {
    this.#settings = now;
    // The old XON may mean nothing now, and the line must not stay paused for ever.
    if (old.handshake !== now.handshake || old.xon !== now.xon)
      for (const link of this.#links) link.receiver.sentXoff = false;
    if (old.usbMode !== now.usbMode) {
      this.log(`The reader enumerates again, as ${this.port.name}`);
      this.#tellWatchers('onUsbMode');
    }
    this.output.followHold();
  }
}
