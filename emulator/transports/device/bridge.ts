import { OFF } from '../../../protocol/settings/table.ts';
import { byteMs, describeFormat, type SerialFormat } from '../../../protocol/wire/serial.ts';
import type { Endpoint } from '../../line/endpoint.ts';
import type { HostLink } from '../../line/host-link.ts';
import { PATIENCE_MS } from '../../line/outbox.ts';
import type { Parts } from '../../reader/parts.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import type { PortSettings, SerialDevice } from './port.ts';

/** A host that never stops writing must not hold a swipe back for ever. */
const MOST_READS = 16;

function describe(settings: PortSettings): string {
  return describeFormat(settings) + (settings.rtsCts ? ' with RTS/CTS' : '');
}

/** An open serial port. A cable does not tell whether a program is listening, so the port itself counts as the host. */
export class Bridge {
  readonly #parts: Parts;
  readonly #path: string;
  readonly #port: SerialDevice;
  /** Oldest first. There are two where the reader is plugged in again before its last output has left. */
  #links: HostLink[] = [];
  #applied = '';
  #byteMs = 0;
  #drain = { unsent: 0, since: 0 };
  closed = false;

  constructor(parts: Parts, path: string, port: SerialDevice) {
    this.#parts = parts;
    this.#path = path;
    this.#port = port;
    this.#follow(parts.firmware.port.serial);
  }

  /** Puts the port on the line, unless it is there. */
  connect(): void {
    if (this.#links.at(-1)?.listening) return;
    const endpoint: Endpoint = {
      clock: WALL_CLOCK,
      uart: true,
      offer: (bytes, format) => (this.#links[0] === link && this.#follow(format) ? this.#port.write(bytes) : 0),
      hangUp: () => {
        this.#links = this.#links.filter((other) => other !== link);
      },
    };
    const link: HostLink = this.#parts.line.connect(endpoint, { opening: true });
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
    const { line, firmware, dispatcher } = this.#parts;
    if (!this.read()) {
      dispatcher.emit({ type: 'line', message: `${this.#path} has gone, and will be opened again when it is back` });
      this.#close();
      return;
    }
    const link = this.#links.at(-1);
    if (link) {
      // A null-modem cable brings the till's RTS to our CTS.
      link.setRts(firmware.settings.handshake === OFF || this.#port.clearToSend());
      if (this.#links.length === 1 && !link.behind && !line.flowing) this.#follow(firmware.port.serial);
    } else if (this.#drained()) this.#close();
  }

  /** A change waits for the bytes before it, such as the reply that agreed to it. Gives whether it is made. */
  #follow(format: SerialFormat | undefined): boolean {
    if (!format) return true;
    const { firmware, dispatcher } = this.#parts;
    const settings = { ...format, rtsCts: firmware.settings.handshake !== OFF };
    const wanted = describe(settings);
    if (wanted === this.#applied) return true;
    if (this.#applied && this.#port.unsent() > 0) return false;
    const complaint = this.#port.configure(settings);
    const message = complaint
      ? `${this.#path} did not take all of ${wanted}: ${complaint}`
      : `${this.#path} is now at ${wanted}`;
    const isNews = complaint || this.#applied;
    this.#applied = wanted;
    this.#byteMs = byteMs(format);
    if (isNews) dispatcher.runDetached(() => dispatcher.emit({ type: complaint ? 'error' : 'line', message }));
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
