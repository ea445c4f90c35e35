import { fromHex, toHex } from '../../protocol/bytes.ts';
import type { Card } from '../../protocol/card/card.ts';
import type { Motion as HeadMotion } from '../../protocol/card/head.ts';
import { frame } from '../../protocol/commands/frames.ts';
import { commandBody } from '../../protocol/host/commands.ts';
import { keystrokeText } from '../../protocol/parse/keystrokes.ts';
import type { WireOptions } from '../../protocol/parse/options.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import type { LayoutName } from '../../protocol/wire/layouts.ts';
import { scanSetOf } from '../../protocol/wire/output.ts';
import { Gateway } from '../gateway/gateway.ts';
import { addTap } from '../line/tap.ts';
import { type Parts, partsOf } from '../reader/parts.ts';
import type { SwipeResult } from '../reader/swipe-result.ts';
import type { Reader } from '../reader/types.ts';
import { type Outcome, takeSale } from './sale.ts';
import { shapingOf } from './shaping.ts';

/** The POS's keyboard layout and the gateway's key. */
export interface HostSetup {
  layout: LayoutName;
  bdk: string;
}

/** A partial swipe stops before the stripe has passed the head. */
export type Motion = HeadMotion & { partial: boolean };

/** One card, and what became of it. */
export interface Sale {
  /** The number of the last event before it. */
  after: number;
  /** Null where the reader read no card. */
  card: { tracks: Card['tracks']; motion: Motion } | null;
  /** What the reader did. `size` is how many bytes it has for the POS. */
  swipe: (Pick<SwipeResult, 'led' | 'beeps' | 'tracks' | 'reason' | 'message'> & { size: number }) | null;
  shaping: { text: string; by: string[] } | null;
  wire: WireOptions;
  /** In hex, what has arrived so far. `text` is the same as characters, or as what those keys typed. */
  received: string;
  text: string;
  /** Null until the message has ended. */
  outcome: (Outcome & { bdk: string }) | null;
}

export const USUAL_HOST: HostSetup = { layout: 'us', bdk: TEST_BDK };
const KEPT_SALES = 150;
const FETCH = 0x51;
/** A reply to 51 with no swipe in it has only its framing and a length. */
const EMPTY_REPLY_BYTES = 6;

/** A host on the line that takes each swipe to the mock gateway. It waits for the rest of a swipe for any time. */
export class PracticePos {
  readonly reader: Reader;
  /** Grows with each change here or in the reader. */
  version = 0;
  host = USUAL_HOST;
  readonly sales: Sale[] = [];
  readonly #parts: Parts;
  /** Numbers the reader's events, and wakes those who wait for a change. */
  readonly #log: { last: number; wake(): void };
  readonly #tap: { write(bytes: Buffer): void };
  #gateway = new Gateway();
  /** The sales whose bytes are on their way, oldest first. */
  #awaited: Sale[] = [];
  #reply = '';

  constructor(reader: Reader, log = { last: 0, wake(): void {} }) {
    this.reader = reader;
    this.#parts = partsOf(reader);
    this.#log = log;
    this.#tap = addTap(this.#parts, {
      receive: (bytes, { kind, last, command }) => {
        if (kind === 'swipe') this.#receive(toHex(bytes), last);
        else if (command?.[0] === FETCH) this.#overhear(toHex(bytes), last);
      },
      cut: () => {
        for (const sale of this.#awaited.splice(0)) if (sale.received) this.#finish(sale);
        this.#reply = '';
        this.#changed();
      },
    });
    this.#parts.trace.on((event) => {
      if (event.type === 'swipe') this.#begin(event.card, event.motion);
      else if (event.type === 'queued' && event.transmission.kind === 'swipe') this.#await();
      else if (event.type === 'reset') this.#forget();
    });
    reader.on((event) => {
      if (event.type === 'swipe' && event.reason !== 'busy') {
        const { led, beeps, tracks, reason, message, bytes } = event;
        const sale = this.sales.findLast(({ swipe }) => !swipe) ?? this.#add();
        sale.swipe = { led, beeps, tracks, reason, message, size: bytes.length };
      }
      this.#changed();
    });
  }

  get approved(): boolean {
    return this.sales.at(-1)?.outcome?.gateway?.approved === true;
  }

  setUp({ layout = this.host.layout, bdk = this.host.bdk }: Partial<HostSetup>): void {
    if (layout === this.host.layout && bdk.toUpperCase() === this.host.bdk) return;
    this.host = { layout, bdk: bdk.toUpperCase() };
    this.#changed();
  }

  send(command: string): void {
    this.#tap.write(frame(commandBody(command)));
  }

  #changed(): void {
    this.version++;
    this.#log.wake();
  }

  #forget(): void {
    this.sales.length = 0;
    this.#awaited = [];
    this.#gateway.forgetKsns();
  }

  #begin(card: Card, motion: HeadMotion): void {
    const partial = card.damage.some(({ type, track }) => type === 'partial' && !track);
    const shaping = shapingOf(card, motion, this.#parts);
    this.#add({ card: { tracks: card.tracks, motion: { ...motion, partial } }, shaping });
  }

  /** A new sale, for which nothing has arrived yet. */
  #add({ card = null, swipe = null, shaping = null }: Partial<Sale> = {}): Sale {
    const sale = { card, swipe, shaping, after: this.#log.last, wire: {}, received: '', text: '', outcome: null };
    if (this.sales.push(sale) > KEPT_SALES) this.sales.shift();
    return sale;
  }

  /** A message that is played from a log has no card. */
  #await(): void {
    const latest = this.sales.at(-1);
    this.#awaited.push(latest && !latest.swipe && !this.#awaited.includes(latest) ? latest : this.#add());
  }

  #receive(hex: string, last: boolean): void {
    const sale = last ? this.#awaited.shift() : this.#awaited[0];
    if (!sale) return;
    const { port, settings, keyboard } = this.#parts.firmware;
    const { capsLock } = keyboard.locks;
    const wire = { interface: port.name, layout: this.host.layout, capsLock, scanSet: scanSetOf(settings, keyboard) };
    this.#show(sale, sale.received + hex, sale.received ? sale.wire : wire, last);
  }

  /** In buffered mode the swipe is in a reply, whichever host asked. Polls repeat it, and it is charged once. */
  #overhear(hex: string, last: boolean): void {
    const reply = this.#reply + hex;
    this.#reply = last ? '' : reply;
    if (reply.length <= 2 * EMPTY_REPLY_BYTES) return;
    const held = this.sales.findLast(({ swipe }) => !swipe || swipe.reason === 'buffered') ?? this.#add();
    if (held.outcome && held.received.startsWith(reply)) return;
    const sale = held.outcome || held !== this.sales.at(-1) ? this.#add(held) : held;
    // A reply is plain bytes, whatever the interface.
    this.#show(sale, reply, { interface: 'rs232' }, last);
  }

  #show(sale: Sale, received: string, wire: WireOptions, last: boolean): void {
    const bytes = fromHex(received);
    Object.assign(sale, { received, wire, text: keystrokeText(bytes, wire) ?? bytes.toString('latin1') });
    if (last) this.#finish(sale);
    this.#changed();
  }

  #finish(sale: Sale): void {
    // A shop tells its gateway which cipher its readers use.
    const options = { bdk: this.host.bdk, cipher: this.reader.status().cipher };
    const { bdk, cipher } = this.#gateway.options;
    if (bdk !== options.bdk || cipher !== options.cipher) this.#gateway = new Gateway(options);
    sale.outcome = { ...takeSale(fromHex(sale.received), sale.wire, this.#gateway), bdk: options.bdk };
  }
}
