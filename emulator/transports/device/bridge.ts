import { OFF } from '../../../protocol/settings/table.ts';
import { byteMs, describeFormat, type SerialFormat } from '../../../protocol/wire/serial.ts';
import { type Cable, type Endpoint, type Link, PATIENCE_MS } from '../../reader/cable.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import type { SerialDevice } from './port.ts';

/** A host that never stops writing must not hold a swipe back for ever. */
const MOST_READS = 16;

/** An open serial port. A cable does not tell whether a program is listening, so the port itself counts as the host. */
export class Bridge {
  readonly #cable: Cable;
  readonly #path: string;
  readonly #port: SerialDevice;
  /** Oldest first. There are two where the reader is plugged in again before its last output has left. */
  #links: Link[] = [];
  #applied = '';
  #byteMs = 0;
  #drain = { unsent: 0, since: 0 };
  closed = false;

  constructor(cable: Cable, path: string, port: SerialDevice) {
    this.#cable = cable;
    this.#path = path;
    this.#port = port;
    this.#follow(cable.port.serial);
  }

  /** Puts the port on the line, unless it is there. */
  connect(): void {
    if (this.#links.at(-1)?.listening) return;
    const endpoint: Endpoint<SerialFormat | undefined> = {
      clock: WALL_CLOCK,
      label: (format) => format,
      offer: (bytes, format) => (this.#links[0] === link && this.#follow(format) ? this.#port.write(bytes) : 0),
      hangUp: () => {
        this.#links = this.#links.filter((other) => other !== link);
      },
    };
    const link: Link = this.#cable.connect(endpoint);
    this.#links.push(link);
    link.open();
  }

  hangUp(): void {
    for (const link of this.#links) link.hangUp();
  }

  /** Passes on what has arrived. An unplugged reader hears nothing. Gives false once the port has gone. */
  read(): boolean {
    for (let reads = 0; reads < MOST_READS && !this.closed; reads++) {
      const bytes = this.#port.read();
      if (!bytes) return false;
      if (bytes.length === 0) break;
      this.#links.at(-1)?.write(bytes);
    }
    return true;
  }

  /** Catches up with the far end and with the reader's settings. */
  poll(): void {
    const cable = this.#cable;
    if (!this.read()) {
      cable.log(`${this.#path} has gone, and will be opened again when it is back`);
      this.#close();
      return;
    }
    const link = this.#links.at(-1);
    if (link) {
      // A null-modem cable brings the POS's RTS to our CTS.
      link.setRts(cable.settings.handshake === OFF || this.#port.clearToSend());
      if (this.#links.length === 1 && link.flow === 'idle' && cable.flow !== 'flowing') this.#follow(cable.port.serial);
    } else if (this.#drained()) this.#close();
  }

  /** A change waits for the bytes before it, such as the reply that agreed to it. Gives whether it is made. */
  #follow(format: SerialFormat | undefined): boolean {
    if (!format) return true;
    const settings = { ...format, rtsCts: this.#cable.settings.handshake !== OFF };
    const wanted = describeFormat(format) + (settings.rtsCts ? ' with RTS/CTS' : '');
    if (wanted === this.#applied) return true;
    if (this.#applied && this.#port.unsent() > 0) return false;
    const complaint = this.#port.configure(settings);
    const message = complaint
      ? `${this.#path} did not take all of ${wanted}: ${complaint}`
      : `${this.#path} is now at ${wanted}`;
    const isNews = complaint || this.#applied;
    this.#applied = wanted;
    this.#byteMs = byteMs(format);
    if (isNews) this.#cable.log(message, complaint ? 'error' : 'line');
    return true;
  }

  /** Whether the driver has sent everything, or has stopped sending. */
  #drained(): boolean {
    const unsent = this.#port.unsent();
    if (unsent !== this.#drain.unsent) this.#drain = { unsent, since: WALL_CLOCK.now() };
    // Some drivers count a write as unsent until its last byte has left.
    const allowedMs = PATIENCE_MS + unsent * this.#byteMs;
    return unsent === 0 || WALL_CLOCK.now() - this.#drain.since > allowedMs;
  }

  #close(): void {
    this.closed = true;
    for (const link of this.#links.splice(0)) link.close();
    this.#port.close();
  }
}
