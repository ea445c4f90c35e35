import type { Command } from '../../protocol/commands/command.ts';
import { bodyOf } from '../../protocol/commands/frames.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import type { Settings } from '../../protocol/settings/table.ts';
import type { Locks } from '../../protocol/wire/keys.ts';
import type { Port } from '../../protocol/wire/output.ts';
import type { Fault } from '../faults/fault-options.ts';
import type { Transmission } from '../faults/transmission.ts';
import { type Clock, ManualClock, type Timer } from '../firmware/clock.ts';
import type { Loss, SwipeEntry } from '../journal/swipe-entry.ts';
import { Backlog } from './backlog.ts';
import type { Cable, Endpoint, Flow, Watcher } from './cable.ts';
import type { Host } from './host.ts';
import { HostLink, type LinkOwner } from './host-link.ts';
import type { LineParts } from './parts.ts';
import { Queue, type Recipient } from './queue.ts';
import { Replies } from './replies.ts';
import { type Eavesdropper, Tap } from './tap.ts';

/** Knows who is listening, what is queued for them, and whether that has left. README.md says how it works. */
export class Line implements Cable {
  plugged = true;
  closed = false;
  resets = 0;
  /** Gets a POS's command before it is answered. It may use the reader, to act just ahead of the reply. */
  beforeCommand: ((body: Buffer) => void) | undefined;
  readonly clock: Clock;
  readonly replies: Replies;
  readonly #parts: LineParts;
  readonly #links = new Set<HostLink>();
  readonly #backlogs = new Set<Backlog>();
  readonly #taps = new Set<Tap>();
  readonly #watchers = new Set<Watcher>();
  readonly #waiters = new Set<() => boolean>();
  readonly #queue: Queue;
  /** USB's control pipe. */
  readonly #features: Queue;
  readonly #owner: LinkOwner = {
    onFrame: (link, framed) => this.#answer(framed, link),
    onKeyboardByte: (link, byte) => this.replies.toKeyboardByte(byte, link),
    owes: (link, kind) => this.#queue.owes(link, kind) || this.#features.owes(link, kind),
    onHoldChanged: () => this.#onHoldChanged(),
    onLoss: () => this.#lose(),
    onClose: (link, wasHolding) => this.#onClose(link, wasHolding),
  };
  #settings: Settings;
  #replugTimer: Timer | undefined;
  /** What `written` answers for: the output since the last swipe that found the line idle, or the last reset. */
  #batch = { lost: false };
  #overflowing = false;
  #admitted = false;

  constructor(parts: LineParts, paced: boolean) {
    this.#parts = parts;
    this.clock = parts.clock;
    this.replies = new Replies(parts, (link, prepare) => this.#reply(link, prepare));
    this.#settings = parts.firmware.settings;
    const setup = {
      clock: parts.clock,
      paced,
      isHeld: () => this.#held,
      cutPower: (fault: Fault) => this.#cutPower(fault),
      onTimer: (fire: () => void) => parts.dispatcher.run(fire),
    };
    this.#queue = new Queue(setup);
    this.#features = new Queue({ ...setup, paced: false });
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

  /** Whether an announced host has had no swipe yet. */
  get hasNewHost(): boolean {
    return [...this.#links].some(({ state, hadSwipe, mayFlush }) => state === 'open' && !hadSwipe && !mayFlush);
  }

  /** Manual 5: the LED is off, and no card is taken, until a swipe has left. Only real pacing takes that time. */
  get busy(): boolean {
    return this.#queue.busy;
  }

  /** Of output that has not left the reader. */
  get flow(): Flow {
    const { flow } = this.#queue;
    return flow === 'idle' ? this.#features.flow : flow;
  }

  connect<Label>(host: Host | Endpoint<Label>, detached = true): HostLink {
    if (!this.available) throw new SecureMagError('DISCONNECTED', 'The reader is unplugged', 'Plug it in first.');
    const link = new HostLink(host, this.#parts, this.#owner, detached);
    this.#links.add(link);
    return link;
  }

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

  refusesOpen(): boolean {
    const { faults, dispatcher } = this.#parts;
    return dispatcher.runDetached(() => faults.first(['refuse-open'], 'open') !== undefined);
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

  /** Settles whom the swipe or power cut that follows is for. */
  fixRecipients(): HostLink[] {
    for (const watcher of this.#watchers) {
      watcher.look?.();
      watcher.beforeSwipe?.(this.#admitted);
    }
    return this.recipients;
  }

  /** Follows every swipe, whether it is sent now, held in the buffer or ignored. */
  sendSwipe(entry: SwipeEntry, transmission: Transmission | undefined, hosts: HostLink[]): void {
    if (entry.reason === 'buffered') {
      this.replies.buffered = entry;
      for (const link of hosts) link.hadSwipe = true;
    }
    if (!transmission) return;
    if (this.#batch.lost && this.#allHandedOver) this.#batch = { lost: false };
    transmission.swipe = entry;
    this.#send(transmission, [...hosts, ...[...this.#backlogs].filter(({ hungUp }) => !hungUp)]);
  }

  /** `write` takes one whole frame, which is the operator's and is answered over the line. */
  tap(listener: Eavesdropper): { write(framed: Buffer): void; close(): void } {
    const { dispatcher } = this.#parts;
    const tap = new Tap(listener, dispatcher);
    this.#taps.add(tap);
    return {
      write: (framed) => dispatcher.runDetached(() => this.available && this.#answer(framed, undefined)),
      close: () => this.#taps.delete(tap),
    };
  }

  /** Waits while output is on its way. Gives true if all of it was handed to every host's transport. */
  written(): Promise<boolean> {
    const batch = this.#batch;
    const onItsWay = (): boolean =>
      (this.flow === 'flowing' && !(this.clock instanceof ManualClock)) ||
      this.#backlogs.size > 0 ||
      [...this.#links].some(({ flow }) => flow === 'flowing');
    return new Promise((resolve) =>
      this.when(
        () => batch !== this.#batch || !onItsWay(),
        () => resolve(!batch.lost && (batch !== this.#batch || this.#allHandedOver)),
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

  setPower(plugged: boolean, message: string, loss: Loss = 'power'): void {
    const { firmware, faults, dispatcher } = this.#parts;
    this.#discard(loss);
    if (this.plugged && loss === 'power') faults.cureDueHang();
    faults.hung = false;
    this.plugged = plugged;
    firmware.powerUp();
    for (const link of this.#links) link.reset();
    this.#onHoldChanged();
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
      link.reset();
      link.hadSwipe = false;
    }
    this.#parts.journal.restart(this.recipients.length > 0);
    this.#batch = { lost: false };
    this.#onHoldChanged();
  }

  close(): void {
    this.closed = true;
    this.#noteStall();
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
    if (this.#waiters.size === 0) return;
    dispatcher.call(() => {
      for (const waiter of this.#waiters) if (waiter()) this.#waiters.delete(waiter);
    });
  }

  get #held(): boolean {
    for (const link of this.#links) if (link.listening && link.holding) return true;
    return false;
  }

  get #allHandedOver(): boolean {
    return this.flow === 'idle' && [...this.#links].every(({ flow }) => flow === 'idle');
  }

  #lose(): void {
    this.#batch.lost = true;
  }

  #send(transmission: Transmission, to: Recipient[]): void {
    this.#parts.trace.emit({ type: 'queued', transmission });
    this.#parts.journal.stall = undefined;
    (transmission.kind === 'feature' ? this.#features : this.#queue).send(transmission, [...to, ...this.#taps]);
  }

  #answer(framed: Buffer, link: HostLink | undefined): Command {
    const { faults } = this.#parts;
    if (link) this.beforeCommand?.(bodyOf(framed));
    // A reply behind a power cut will never leave, so no fault is spent on it.
    faults.suspended = !link?.usb && this.#queue.cutsPower;
    const command = this.replies.toFrame(framed, link);
    faults.suspended = false;
    return command;
  }

  /** No fault is spent on a reply that has no room. */
  #reply(link: HostLink | undefined, prepare: () => Transmission): void {
    const { full } = link?.usb ? this.#features : this.#queue;
    if (full && !this.#overflowing) this.log('The output queue is full, so replies are being lost');
    this.#overflowing = full;
    if (full) this.#lose();
    else this.#send(prepare(), link ? [link] : []);
  }

  /** A test's clean-up empties the line before its report is made. */
  #noteStall(held = false): void {
    const { flow } = this;
    if (flow !== 'idle') this.#parts.journal.stall ??= held ? 'held' : flow;
  }

  #onHoldChanged(): void {
    this.#parts.trace.emit({ type: 'hold', held: this.#held });
    this.#queue.pump();
    this.#features.pump();
  }

  #onClose(link: HostLink, wasHolding: boolean): void {
    if (this.available) this.#parts.trace.emit({ type: 'host-left' });
    this.#noteStall(wasHolding);
    for (const queue of [this.#queue, this.#features]) {
      if (queue.owes(link)) this.#lose();
      queue.remove(link, true);
    }
    this.#onHoldChanged();
  }

  #discard(loss: Loss): void {
    this.#replugTimer?.cancel();
    this.#parts.trace.emit({ type: 'discarded' });
    for (const queue of [this.#queue, this.#features]) {
      if (queue.flow !== 'idle') this.#lose();
      queue.clear(loss);
    }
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
    if (old.handshake !== now.handshake || old.xon !== now.xon) for (const link of this.#links) link.forgetXoff();
    if (old.usbMode !== now.usbMode) {
      this.log(`The reader enumerates again, as ${this.port.name}`);
      this.#tellWatchers('onUsbMode');
    }
    this.#onHoldChanged();
  }
}
