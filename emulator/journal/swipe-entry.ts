import type { Silence } from '../firmware/silences.ts';
import type { Fate, Loss } from './fates.ts';

export interface SwipeFacts {
  message: string;
  reason: Silence | null;
  bytes: Buffer;
  text?: string | undefined;
}

const KEPT_BYTES = 2048;
const MOST_NAMED = 100;

/** The swipes that have not reached a POS, and should have. Past the first hundred they are only counted. */
export interface MissingSwipes {
  readonly named: Set<SwipeEntry>;
  count: number;
}

/** A swipe, and what has become of it. The line keeps it up to date for each host. */
export class SwipeEntry {
  readonly type = 'swipe';
  readonly time = Date.now();
  /** From 1, since the last reset. */
  readonly number: number;
  readonly message: string;
  readonly reason: Silence | null;
  readonly text: string | undefined;
  /** The first loss. It says nothing of the hosts that still got the swipe. */
  loss: Loss | undefined;
  /** As text, since a small Buffer keeps the whole pool that it was cut from alive. */
  readonly #bytes: string;
  readonly #missing: MissingSwipes;
  #counted = false;
  #lacksHost: boolean;
  #owed = 0;
  #arrived = 0;

  constructor(number: number, facts: SwipeFacts, needsHost: boolean, missing: MissingSwipes) {
    const { message, reason, bytes, text } = facts;
    this.number = number;
    this.message = message;
    this.reason = reason;
    this.#bytes = bytes.toString('latin1', 0, KEPT_BYTES);
    this.text = text && text.length > KEPT_BYTES ? [...text].slice(0, KEPT_BYTES).join('') : text;
    this.#lacksHost = needsHost;
    this.#missing = missing;
    this.#review();
  }

  /** Only the start of a long swipe is kept. */
  get bytes(): Buffer {
    return Buffer.from(this.#bytes, 'latin1');
  }

  /** One host that got all of it is enough. */
  get fate(): Fate {
    if (this.#arrived > 0) return 'delivered';
    if (this.#owed > 0) return 'pending';
    if (this.#lacksHost) return 'no-host';
    if (this.loss) return this.loss.endsWith('unread') ? 'not-read' : 'cut-short';
    return this.reason === 'buffered' ? 'buffered' : 'not-sent';
  }

  /** It is on its way to one more host. Either `arrive` or `miss` follows. */
  expect(): void {
    this.#lacksHost = false;
    this.#owed++;
    this.#review();
  }

  arrive(): void {
    this.#owed--;
    this.#arrived++;
    this.#review();
  }

  miss(loss: Loss): void {
    this.#owed--;
    this.noteLoss(loss);
  }

  /** Takes back an `arrive`, since the host threw the bytes away after all. */
  revoke(loss: Loss): void {
    this.#arrived--;
    this.noteLoss(loss);
  }

  noteLoss(loss: Loss): void {
    this.loss ??= loss;
    this.#review();
  }

  #review(): void {
    const { fate } = this;
    const asked = fate === 'cut-short' && this.loss === 'fault';
    const missing = fate !== 'delivered' && fate !== 'not-sent' && !asked;
    const { named } = this.#missing;
    this.#missing.count += Number(missing) - Number(this.#counted);
    this.#counted = missing;
    if (!missing) named.delete(this);
    else if (named.size < MOST_NAMED) named.add(this);
  }
}
