import { NO_BYTES, roundUp } from '../../../protocol/bytes.ts';
import { INTERRUPT_ENDPOINT } from '../../../protocol/wire/descriptors.ts';
import type { Timer } from '../../firmware/clock.ts';
import { cableOf, PATIENCE_MS } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import { UsbDevice } from '../usb-device.ts';
import { controlPipe } from './control-pipe.ts';
import { submitReply, type Unlink, URB_STATUS, type Urb, UsbIpError, unlinkReply } from './messages.ts';

const MOST_PENDING_URBS = 256;
const PACKET_BYTES = 64;
/** Linux throws away the reports of the first 50 ms after it starts to poll. */
const FIRST_POLL_MS = 100;

export type Attachment = ReturnType<typeof attach>;

/** One host's use of one reader, from import to detach. */
export function attach(reader: Reader, send: (bytes: Buffer) => void, onGone: () => void) {
  /** Interrupt transfers stay pending until there is a swipe. */
  let pending: Urb[] = [];
  let firstPoll: Timer | undefined;
  /** Runs from the hang-up, while the host fetches its last reports. */
  let leaving: Timer | undefined;

  /** A short transfer takes whole packets and leaves the rest. One that ends inside a packet overflows. */
  const completePending = (): void => {
    while (link.state !== 'opening' && pending.length > 0 && reports.length > 0) {
      const [urb, report] = [pending.shift() as Urb, reports.shift() as Buffer];
      const rest = report.subarray(roundUp(urb.length, PACKET_BYTES));
      if (rest.length > 0) reports.unshift(rest);
      const overflows = urb.length < report.length && urb.length % PACKET_BYTES !== 0;
      send(submitReply(urb, overflows ? URB_STATUS.overflow : URB_STATUS.ok, report.subarray(0, urb.length)));
    }
  };
  const leaveWhenRead = (): void => {
    leaving?.cancel();
    completePending();
    if (reports.length === 0) onGone();
    else leaving = WALL_CLOCK.after(PATIENCE_MS, onGone);
  };
  const device = new UsbDevice(reader, { onReport: completePending, onGone: leaveWhenRead });
  const { link, reports } = device;
  const control = controlPipe(device, cableOf(reader).settings.pollingInterval);

  const poll = (urb: Urb): void => {
    if (pending.push(urb) > MOST_PENDING_URBS) throw new UsbIpError(`over ${MOST_PENDING_URBS} transfers are pending`);
    firstPoll ??= WALL_CLOCK.after(FIRST_POLL_MS, () => {
      link.open();
      completePending();
    });
    if (leaving) leaveWhenRead();
    else completePending();
  };
  const answer = (urb: Urb): void => {
    const whole = urb.endpoint === 0 ? control(urb.setup, urb.data) : undefined;
    const data = whole && (urb.toHost ? whole.subarray(0, Math.min(urb.length, urb.setup.readUInt16LE(6))) : urb.data);
    send(submitReply(urb, data ? URB_STATUS.ok : URB_STATUS.stall, data ?? NO_BYTES));
    completePending();
  };

  return {
    submit: (urb: Urb): void => (urb.endpoint === INTERRUPT_ENDPOINT && urb.toHost ? poll(urb) : answer(urb)),
    /** A transfer that is unlinked never completes. */
    unlink({ sequence, target }: Unlink): void {
      const found = pending.some((urb) => urb.sequence === target);
      pending = pending.filter((urb) => urb.sequence !== target);
      send(unlinkReply(sequence, found ? URB_STATUS.unlinked : URB_STATUS.ok));
    },
    /** Ends the attachment from our side, after the reports that have left the reader. */
    hangUp: (): void => link.hangUp(),
    close(): void {
      firstPoll?.cancel();
      leaving?.cancel();
      device.close();
    },
  };
}
