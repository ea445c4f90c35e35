import { ACK, byteAt, KEYBOARD_NAK, roundUp, STATUS_WORDS } from '../bytes.ts';
import { type InterfaceName, isHid } from '../interfaces.ts';
import { REPORT_BYTES } from '../wire/hid-reports.ts';
import { KEYBOARD_REPORT_BYTES } from '../wire/keyboard-reports.ts';
import { keystrokeText } from './keystrokes.ts';
import type { WireOptions } from './options.ts';
import { secureFrameSize, secureFrameWidth } from './secure-frame.ts';
import { parseStream } from './stream.ts';

/** Enough of a secure frame to hold its length and card type. */
const FRAME_HEAD_BYTES = 4;

/** The size of the swipe that a stream starts with. Undefined where it has no framing, so only silence ends it. */
export function swipeSize(received: Buffer, name: InterfaceName): number | undefined {
  const framed = (name === 'rs232' || isHid(name)) && secureFrameWidth(received, 0) === 1;
  const claimed = received.length < FRAME_HEAD_BYTES ? FRAME_HEAD_BYTES : secureFrameSize(received, 0, 1);
  const size = framed ? claimed : undefined;
  return isHid(name) ? roundUp(size ?? 1, REPORT_BYTES[name]) : size;
}

/** Whether keystrokes stop within a typed frame. Its length says that more is to come, however long the pause. */
export function endsInTypedFrame(received: Buffer, options: WireOptions): boolean {
  const typed = keystrokeText(received, options);
  const last = typed ? parseStream(typed, { explain: false }).at(-1) : undefined;
  return last?.kind === 'swipe' && last.problem?.code === 'cut-frame';
}

/** Where a reply starts behind a swipe that has no framing, or -1. */
export function replyStart(received: Buffer, name: InterfaceName): number {
  if (name === 'rs232') return received.findIndex((byte) => byte in STATUS_WORDS);
  if (byteAt(received, 0) in STATUS_WORDS) return 0;
  if (name === 'usb-keyboard')
    return received.findIndex((byte, index) => index % KEYBOARD_REPORT_BYTES === 0 && byte in STATUS_WORDS);
  // The other status bytes are scan codes of common keys as well.
  return received.findIndex((byte) => byte === ACK || byte === KEYBOARD_NAK);
}
