import { NO_BYTES, parseHex } from '../../protocol/bytes.ts';
import type { Card } from '../../protocol/card/card.ts';
import type { Motion } from '../../protocol/card/head.ts';
import { bodyOf } from '../../protocol/commands/frames.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import type { Locks } from '../../protocol/wire/keys.ts';
import type { Port } from '../../protocol/wire/output.ts';
import { POWERED_UP_KEYBOARD } from '../../protocol/wire/ps2-commands.ts';
import type { Timer } from '../reader/clock.ts';
import type { Snapshot } from '../reader/machine.ts';
import type { CapturedSwipe } from '../reader/machine-context.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { Random } from '../reader/random.ts';
import { Reader } from '../reader/reader.ts';
import type { ReaderStatus } from '../reader/status.ts';
import { isTakenBy, type Silence, type SwipeResult } from '../reader/swipe.ts';
import type { Fault } from './fault-schema.ts';
import { Faults } from './faults.ts';
import { replyTransmission, swipeTransmission, withWrongKey } from './faulty-output.ts';
import type { Connection, Host } from './host.ts';
import { HostLink } from './host-link.ts';
import { Line, type LineEnds, type Transmission } from './line.ts';
import type { Tap } from './tap.ts';

/** What a transport that outlives its connections needs to know. */
interface Watcher {
  beforeSwipe?(): void;
  onPower?(): void;
  onUsbMode?(): void;
}

/** A reader with its cable: hosts, pacing, flow control, power and faults. */
export class WiredReader extends Reader {
  /** @internal */ tap: Tap | undefined;
  readonly #links = new Set<HostLink>();
  readonly #watchers = new Set<Watcher>();
  readonly #faults = new Faults(new Random(this.options.seed, 'faults'), (message) =>
    this.events.emit({ type: 'fault', message }),
  );
  readonly #line = this.#newLine(this.options.pacing === 'real', (...output) => this.#deliver(...output));
  /** USB's control pipe. */
  readonly #controlLine = this.#newLine(false, (...output) => this.#deliver(...output));
  /** The same output without pacing, which is where a replay will have it. */
  readonly #tapLine = this.#newLine(false, (bytes) => this.tap?.({ type: 'output', bytes }));
  readonly #cutPower = (fault: Fault): void => this.#losePower(fault);
  #replugTimer: Timer | undefined;
  #overflowing = false;

  /** Puts a host on the line. It gets every swipe, and the replies to its own commands. */
  connect(host: Host): Connection {
    return this.operate(() => {
      if (!this.plugged) throw new SecureMagError('DISCONNECTED', 'The reader is unplugged', 'Plug it in first.');
      const link = new HostLink(host, {
        reader: this,
        onFrame: (from, framed) => this.operate(() => this.#onFrame(from, framed)),
        onKeyboardReply: (from, reply) => this.#reply(from, reply, undefined, this.port),
        onHoldChanged: () => this.#pump(),
        onClose: (closed) => this.#onClose(closed),
      });
      this.#links.add(link);
      this.events.emit({ type: 'host', message: 'A host connected' });
      return link;
    });
  }

  /**
   * Waits for queued output. Gives true once all is written, and false where the rest waits for a host that holds
   * the line or for the manual clock.
   */
  written(): Promise<boolean> {
    if (this.options.clock === 'manual') return Promise.resolve(this.#line.empty);
    return new Promise((resolve) => this.#line.whenSettled(() => resolve(this.#line.empty)));
  }

  addFault(fault: Fault): void {
    const checked = this.#faults.add(fault);
    this.tap?.({ type: 'fault', fault: checked });
    this.events.emit({ type: 'fault', message: `A ${checked.type} fault is set` });
  }

  /** The faults that are still to fire, each with the count that it has left. */
  faults(): Fault[] {
    return this.#faults.list();
  }

  clearFaults(): void {
    this.#faults.clear();
    this.tap?.({ type: 'clear-faults' });
    this.events.emit({ type: 'fault', message: 'All faults are cleared' });
  }

  /** Tells a keyboard interface the state of the host's locks, as an LED report does. */
  setLocks(locks: Partial<Locks>): void {
    const { capsLock = this.keyboard.locks.capsLock, numLock = this.keyboard.locks.numLock } = locks;
    this.keyboard = { ...this.keyboard, locks: { capsLock, numLock } };
    this.tap?.({ type: 'locks', locks: this.keyboard.locks });
    this.events.emit({
      type: 'line',
      message: `Caps Lock is ${capsLock ? 'on' : 'off'} and Num Lock is ${numLock ? 'on' : 'off'}`,
    });
  }

  /** Off and on again. Byte streams stay open; a USB host must attach anew. */
  powerCycle(): void {
    this.tap?.({ type: 'power', to: 'cycle' });
    this.#power(true, 'The power was cycled');
  }

  /** Hangs up on every host, and refuses new ones until `plugIn`. */
  unplug(): void {
    this.tap?.({ type: 'power', to: 'off' });
    this.#power(false, 'The reader was unplugged');
  }

  plugIn(): void {
    this.tap?.({ type: 'power', to: 'on' });
    if (!this.plugged) this.#power(true, 'The reader was plugged in');
  }

  override send(body: string | Uint8Array): Buffer {
    this.tap?.({ type: 'direct-command', body: typeof body === 'string' ? parseHex(body) : Buffer.from(body) });
    return super.send(body);
  }

  override status(): ReaderStatus {
    return { ...super.status(), hosts: this.#links.size };
  }

  override close(): void {
    this.#replugTimer?.cancel();
    this.#hangUp(() => true);
    this.#discard();
    super.close();
  }

  /** @internal Whether output is waiting for nothing but time. */
  get flowing(): boolean {
    return !this.#line.empty && ![...this.#links].some((link) => link.holding);
  }

  /** @internal */
  watch(watcher: Watcher): () => void {
    this.#watchers.add(watcher);
    return () => this.#watchers.delete(watcher);
  }

  /** @internal */
  override answer(framed: Buffer): Buffer {
    let forced: 'nak' | 'silence' | undefined;
    if (!this.#faults.idle) {
      this.#faults.fire(['nak', 'silence'], bodyOf(framed), ({ type }) => {
        if (forced) return undefined;
        return () => {
          forced = type as typeof forced;
        };
      });
    }
    return super.answer(framed, forced);
  }

  /** @internal */
  protected override pass(card: Card, motion: Motion): SwipeResult {
    for (const watcher of this.#watchers) watcher.beforeSwipe?.();
    this.tap?.({ type: 'swipe', card, motion });
    return super.pass(card, motion);
  }

  /** @internal */
  protected override obstacle(): Silence | undefined {
    return super.obstacle() ?? (this.#line.full ? 'busy' : undefined);
  }

  /** @internal */
  protected override tamper(captured: CapturedSwipe, snapshot: Snapshot): CapturedSwipe {
    return this.#faults.idle || !isTakenBy(snapshot, captured)
      ? captured
      : withWrongKey(captured, snapshot.context, this.#faults);
  }

  /** @internal */
  protected override transmit(captured: CapturedSwipe): Buffer {
    const transmission = swipeTransmission(captured, this.port, this.#faults, this.#cutPower);
    this.#send(this.#line, transmission);
    const { bytes } = transmission.output;
    const cuts = transmission.stops.flatMap(({ action, at }) => (action ? [at] : []));
    return cuts.length > 0 ? bytes.subarray(0, Math.min(...cuts)) : bytes;
  }

  /** @internal */
  protected override settle(before: Snapshot): void {
    super.settle(before);
    const [old, now] = [before.context.settings, this.settings];
    if (old === now) return;
    // The old XON may mean nothing now, and the line must not stay paused for ever.
    if (old.handshake !== now.handshake || old.xon !== now.xon) for (const link of this.#links) link.forgetXoff();
    if (old.usbMode !== now.usbMode) {
      this.events.emit({ type: 'line', message: `The reader enumerates again, as ${this.port.name}` });
      for (const watcher of [...this.#watchers]) watcher.onUsbMode?.();
    }
    this.#pump();
  }

  #pump(): void {
    this.#tapLine.pump();
    this.#line.pump();
  }

  #discard(to?: HostLink): void {
    for (const line of [this.#tapLine, this.#line, this.#controlLine]) line.discard(to);
  }

  #send(line: Line, transmission: Transmission): void {
    if (this.tap) {
      const stops = transmission.stops.map((stop) =>
        stop.action ? { ...stop, action: () => this.#tapLine.discard() } : stop,
      );
      this.#tapLine.send({ ...transmission, stops });
    }
    // A replay has no pacing, so in a recording the power must fail as early as it will there.
    line.send(
      this.tap && transmission.stops.some(({ action }) => action) ? { ...transmission, hurried: true } : transmission,
    );
  }

  #newLine(paced: boolean, deliver: LineEnds['deliver']): Line {
    return new Line(this.clock, paced, {
      deliver,
      isHeld: () => {
        for (const link of this.#links) if (link.holding) return true;
        return false;
      },
    });
  }

  #deliver(bytes: Buffer, { to, serial }: Transmission, apart: boolean): void {
    for (const link of this.#links) {
      if (to === undefined || to === link) link.deliver(bytes, serial, { kind: to ? 'reply' : 'swipe', apart });
    }
  }

  #onFrame(link: HostLink, framed: Buffer): void {
    const { port } = this;
    this.#reply(link, this.answer(framed), bodyOf(framed), port);
  }

  #reply(link: HostLink, reply: Buffer, command: Buffer | undefined, port: Port): void {
    const line = link.host.usb ? this.#controlLine : this.#line;
    if (line.full && !this.#overflowing)
      this.events.emit({ type: 'line', message: 'The output queue is full, so replies are being lost' });
    this.#overflowing = line.full;
    this.#send(
      line,
      replyTransmission(line.full ? NO_BYTES : reply, command, link, port, this.#faults, this.#cutPower),
    );
  }

  #onClose(link: HostLink): void {
    this.#links.delete(link);
    if (this.plugged) this.tap?.({ type: 'host-left' });
    // With nobody left to hear it, held output would only surprise the next host.
    this.#discard(this.#links.size > 0 ? link : undefined);
    this.events.emit({ type: 'host', message: 'A host disconnected' });
  }

  #hangUp(affects: (host: Host) => boolean | undefined): void {
    for (const link of [...this.#links].filter(({ host }) => affects(host))) {
      link.close();
      link.host.hangUp?.();
    }
  }

  #power(plugged: boolean, message: string): void {
    this.operate(() => {
      this.#replugTimer?.cancel();
      this.#discard();
      this.plugged = plugged;
      // The locks are the host's, which tells a keyboard of them again as it starts.
      this.keyboard = { ...POWERED_UP_KEYBOARD, locks: this.keyboard.locks };
      this.controller.send({ type: 'RESET' });
      for (const link of this.#links) link.reset();
      this.events.emit({ type: 'power', message });
      for (const watcher of [...this.#watchers]) watcher.onPower?.();
      this.#hangUp((host) => !plugged || host.usb);
    });
  }

  #losePower({ type, ms }: Fault): void {
    this.#power(
      type === 'power-loss',
      type === 'unplug' ? 'The reader was unplugged' : 'The power failed and came back',
    );
    if (ms !== undefined)
      this.#replugTimer = this.clock.after(ms, () => this.#power(true, 'The reader was plugged in'), true);
  }
}

export function createReader(options?: ReaderOptions): WiredReader {
  return new WiredReader(options);
}
