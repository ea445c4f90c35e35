import { NO_BYTES } from '../../../protocol/bytes.ts';
import { INTERRUPT_ENDPOINT } from '../../../protocol/wire/descriptors.ts';
import type { Timer } from '../../firmware/clock.ts';
import { cableOf, PATIENCE_MS } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import { UsbDevice } from '../usb-device.ts';
import { type ControlPipe, controlPipe } from './control-pipe.ts';
import { submitReply, URB_STATUS, type Urb, UsbIpError, unlinkReply } from './messages.ts';

const MOST_PENDING_URBS = 256;
const PACKET_BYTES = 64;
/** Linux throws away the reports of the first 50 ms after it starts to poll. */
const FIRST_POLL_MS = 100;

/** One host's use of one reader, from import to detach. */
export class Attachment {
  readonly #device: UsbDevice;
  readonly #control: ControlPipe;
  readonly #send: (bytes: Buffer) => void;
  /** Interrupt transfers stay pending until there is a swipe. */
  #pending: Urb[] = [];
  readonly #onGone: () => void;
  #rest = NO_BYTES;
  #firstPoll: Timer | undefined;
  /** Runs from the hang-up, while the host fetches its last reports. */
  #leaving: Timer | undefined;

  constructor(reader: Reader, send: (bytes: Buffer) => void, onGone: () => void) {
    this.#send = send;
    this.#onGone = onGone;
    const host = { onReport: () => this.#completePending(), onGone: () => this.#leaveWhenRead() };
    this.#device = new UsbDevice(reader, host);
    this.#control = controlPipe(this.#device, cableOf(reader).settings.pollingInterval);
  }

  submit(urb: Urb): void {
    if (urb.endpoint === INTERRUPT_ENDPOINT && urb.toHost) {
      if (this.#pending.push(urb) > MOST_PENDING_URBS)
        throw new UsbIpError(`over ${MOST_PENDING_URBS} transfers are pending`);
      const open = (): void => {
        this.#device.link.open();
        this.#completePending();
      };
      this.#firstPoll ??= WALL_CLOCK.after(FIRST_POLL_MS, open);
      this.#completePending();
      if (this.#leaving) this.#leaveWhenRead();
      return;
    }
    const answer = urb.endpoint === 0 ? this.#control(urb.setup, urb.data) : undefined;
    const data =
      answer && (urb.toHost ? answer.subarray(0, Math.min(urb.length, urb.setup.readUInt16LE(6))) : urb.data);
    this.#send(submitReply(urb, data ? URB_STATUS.ok : URB_STATUS.stall, data ?? NO_BYTES));
    this.#completePending();
  }

  /** A transfer that is unlinked never completes. */
  unlink(sequence: number, target: number): void {
    const found = this.#pending.some((urb) => urb.sequence === target);
    this.#pending = this.#pending.filter((urb) => urb.sequence !== target);
    this.#send(unlinkReply(sequence, found ? URB_STATUS.unlinked : URB_STATUS.ok));
  }

  /** Ends the attachment from our side, after the reports that have left the reader. */
  hangUp(): void {
    this.#device.link.hangUp();
  }

  close(): void {
    this.#firstPoll?.cancel();
    this.#leaving?.cancel();
    this.#device.close();
  }

  #leaveWhenRead(): void {
    this.#leaving?.cancel();
    this.#completePending();
    if (this.#rest.length === 0 && !this.#device.hasReports) this.#onGone();
    else this.#leaving = WALL_CLOCK.after(PATIENCE_MS, this.#onGone);
  }

  /** A short transfer takes whole packets and leaves the rest. One that ends inside a packet overflows. */
  #completePending(): void {
    if (this.#device.link.state === 'opening') return;
    for (let urb = this.#pending[0]; urb; urb = this.#pending[0]) {
      if (this.#rest.length === 0) this.#rest = this.#device.takeReport() ?? NO_BYTES;
      if (this.#rest.length === 0) return;
      const overflows = urb.length < this.#rest.length && urb.length % PACKET_BYTES !== 0;
      this.#pending.shift();
      this.#send(submitReply(urb, overflows ? URB_STATUS.overflow : URB_STATUS.ok, this.#rest.subarray(0, urb.length)));
      this.#rest = this.#rest.subarray(Math.ceil(urb.length / PACKET_BYTES) * PACKET_BYTES);
    }
  }
}
