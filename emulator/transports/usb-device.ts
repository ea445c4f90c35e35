import { chunksOf, NO_BYTES, zeroPadded } from '../../protocol/bytes.ts';
import { isHid } from '../../protocol/interfaces.ts';
import type { UsbInterface } from '../../protocol/wire/descriptors.ts';
import { FEATURE_REPORT_BYTES, REPORT_BYTES } from '../../protocol/wire/hid-reports.ts';
import { KEYBOARD_REPORT_BYTES, locksOfLedReport } from '../../protocol/wire/keyboard-reports.ts';
import type { Timer } from '../firmware/clock.ts';
import { type Cable, cableOf, type Link } from '../reader/cable.ts';
import type { Reader } from '../reader/types.ts';
import { cableFor } from './needs.ts';

export const MOST_UNREAD_REPORTS = 16_384;
/** After a change of mode, the host has this long to fetch the ACK before the device goes. */
const LAST_REPLY_MS = 2000;

export function usbModeOf(reader: Reader): UsbInterface {
  return cableFor('usb', reader).port.name as UsbInterface;
}

interface UsbHost {
  /** There is something new in `reports`. */
  onReport(): void;
  /** The reader was unplugged, lost power or became another device. */
  onGone(): void;
  windows?: boolean;
  /** A `split` fault cuts a HID report into separate reads. A kernel would drop such pieces. */
  pieces?: boolean;
}

/** The reader as one enumeration of a HID device: input reports, and commands in feature reports. */
export class UsbDevice {
  readonly mode: UsbInterface;
  readonly reportBytes: number;
  readonly link: Link;
  /** Input reports that the host has yet to take, oldest first. */
  readonly reports: Buffer[] = [];
  readonly #cable: Cable;
  readonly #host: UsbHost;
  readonly #stopWatching: () => void;
  /** What has come of the present report and is not yet in a read, and how much of it came before that. */
  #partial = NO_BYTES;
  #given = 0;
  #reply = NO_BYTES;
  #leaving: Timer | undefined;
  #closed = false;

  constructor(reader: Reader, host: UsbHost) {
    this.#cable = cableOf(reader);
    this.#host = host;
    this.mode = usbModeOf(reader);
    this.reportBytes = isHid(this.mode) ? REPORT_BYTES[this.mode] : KEYBOARD_REPORT_BYTES;
    this.link = this.#cable.connect({
      usb: true,
      receive: (bytes, { kind, split = false }) => this.#receive(bytes, kind, split),
      hangUp: () => this.#leave(),
    });
    this.#stopWatching = this.#cable.watch({
      onReset: () => {
        [this.#partial, this.#given] = [NO_BYTES, 0];
      },
      onUsbMode: () => {
        if (this.#reply.length === 0 && !this.link.owed) this.#leave();
        else this.#leaving ??= this.#cable.clock.after(LAST_REPLY_MS, () => this.#leave());
      },
    });
  }

  /** Set_Report, type 3. A new command drops what the host left unread of the last reply. */
  setFeature(data: Uint8Array): void {
    const { windows } = this.#host;
    if (data.length > FEATURE_REPORT_BYTES) {
      const cause = `The host sent a feature report of ${data.length} bytes, but the reader's holds ${FEATURE_REPORT_BYTES}.`;
      const effect = `Windows ${windows ? 'has' : 'would'} cut off the rest`;
      this.#cable.log(`${cause} ${effect}, so send a command in pieces of ${FEATURE_REPORT_BYTES} bytes.`);
    }
    this.#reply = NO_BYTES;
    // Windows sends the size that the descriptor states, whatever it was given.
    const sent = Buffer.concat([Buffer.from(data)], windows ? FEATURE_REPORT_BYTES : data.length);
    for (const report of chunksOf(sent, FEATURE_REPORT_BYTES)) this.link.write(report);
  }

  /** Get_Report, type 3. After the reply come empty answers: all-zero ones hang a real client. */
  getFeature(): Buffer {
    const part = this.#reply.subarray(0, FEATURE_REPORT_BYTES);
    this.#reply = this.#reply.subarray(FEATURE_REPORT_BYTES);
    if (this.#leaving && this.#reply.length === 0 && !this.link.owed) void Promise.resolve().then(() => this.#leave());
    return part.length === 0 ? NO_BYTES : zeroPadded(part, FEATURE_REPORT_BYTES);
  }

  /** Set_Report, type 2. */
  setLeds(leds: number): void {
    this.#cable.setLocks(locksOfLedReport(leds));
  }

  /** The host has closed the device, and loses the reports that it has not taken. */
  close(): void {
    const unread = this.reports.splice(0).reduce((total, { length }) => total + length, 0);
    if (unread > 0) this.link.reportUnread('closed', unread + this.#partial.length);
    this.#disconnect();
  }

  #disconnect(): void {
    this.#closed = true;
    this.#leaving?.cancel();
    this.#stopWatching();
    this.link.close();
  }

  #leave(): void {
    if (this.#closed) return;
    this.#disconnect();
    this.#host.onGone();
  }

  #receive(bytes: Buffer, kind: 'swipe' | 'reply', split: boolean): void {
    if (kind === 'reply') {
      this.#reply = Buffer.concat([this.#reply, bytes]);
      return;
    }
    const reads = this.#readsOf(bytes, split && this.#host.pieces === true && isHid(this.mode));
    if (this.#leaving || this.reports.length >= MOST_UNREAD_REPORTS) this.link.reportOverrun();
    else if (reads.length > 0) {
      for (const read of reads) this.reports.push(read);
      this.#host.onReport();
    }
  }

  /** A read ends with its report, or at a split. The start of a report that never ends is not read at all. */
  #readsOf(bytes: Buffer, split: boolean): Buffer[] {
    const reads: Buffer[] = [];
    let rest = Buffer.concat([this.#partial, bytes]);
    while (rest.length >= this.reportBytes - this.#given || (split && rest.length > 0)) {
      const read = rest.subarray(0, this.reportBytes - this.#given);
      reads.push(read);
      rest = rest.subarray(read.length);
      this.#given = (this.#given + read.length) % this.reportBytes;
    }
    this.#partial = rest;
    return reads;
  }
}
