import { ACK, ETX, STX, xorOf } from '../bytes.ts';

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

/** The leading ACK is outside the LRC. */
export function dataReply(data: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(ACK), frame(data)]);
}

export function block(id: number, data: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(id, data.length), data]);
}
