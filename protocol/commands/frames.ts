import { ACK, ETX, STX, xorOf } from '../bytes.ts';
import { type Encoded, encode, type Part, part } from '../spans.ts';

/** Manual 7, the command summary. */
export const COMMAND = {
  copyright: 0x38,
  version: 0x39,
  keyLoading: 0x46,
  reset: 0x49,
  posMode: 0x4d,
  arm: 0x50,
  readBuffer: 0x51,
  get: 0x52,
  set: 0x53,
} as const;

export const ARM = 0x30;
export const DISARM = 0x32;

/** STX, the body, ETX, and the XOR of them all. */
export function frame(body: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(STX), body, Buffer.of(ETX, STX ^ xorOf(body) ^ ETX)]);
}

export function bodyOf(framed: Buffer): Buffer {
  return framed.subarray(1, -2);
}

export function hasGoodLrc(framed: Buffer): boolean {
  return xorOf(framed) === 0;
}

/** A status byte, and then a frame if there is data. The status is outside the LRC. */
export function reply(status: number, data?: readonly Part[]): Encoded {
  const framed = data ? [part('checked', [part('stx', '\x02'), ...data, part('etx', '\x03')]), part('lrc', '\0')] : [];
  return encode([part('header', String.fromCharCode(status)), ...framed]);
}

/** The reply to command 51. Its length is high byte first. The reply's own spans come before those of the swipe. */
export function bufferedReply(swipe: Encoded): Encoded {
  const { length } = swipe.bytes;
  const { bytes, spans } = reply(ACK, [part('length', Buffer.of(length >> 8, length)), part('swipe', swipe.bytes)]);
  const offset = spans.find(({ field }) => field === 'swipe')?.start ?? 0;
  const inner = swipe.spans.map((span) => ({ ...span, start: span.start + offset, end: span.end + offset }));
  return { bytes, spans: [...spans, ...inner] };
}

/** A function block: an ID, a length and the data. */
export function blockParts(id: number, data: Uint8Array): Part[] {
  return [part(undefined, Buffer.of(id)), part('length', Buffer.of(data.length)), part('clear', Buffer.from(data))];
}

export function block(id: number, data: Uint8Array): Buffer {
  return encode(blockParts(id, data)).bytes;
}
