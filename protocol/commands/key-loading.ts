import { byteAt, fromHex, latin1, NO_BYTES, toHex, xorOf } from '../bytes.ts';
import { desUnder, tdesEncrypt } from '../security/ciphers.ts';
import { COMMAND, frame } from './frames.ts';

// Manual 7.3. A message is FF, a code, a length, the data and an LRC, sent in base64 between "FF" and CR LF.
const LEAD = 0xff;
const STATUS = 0x13;
const LOAD = 0x0a;
const DONE = 0x00;
const REFUSED = 0x01;
const STATUS_QUERY = 0x02;
const STATUS_ANSWER = 0x04;
const SLOT = { ksn: 0x32, key: 0x33, desKsn: 0x0a, desKey: 0x0b };

export type KeyRequest = { type: 'key-status' } | { type: 'load-ksn' | 'load-key'; value: Buffer };

export function isKeyMessage(body: Buffer): boolean {
  return body[0] === COMMAND.keyLoading && body[1] === COMMAND.keyLoading;
}

function wrap(code: number, data: Buffer): Buffer {
  const message = Buffer.concat([Buffer.of(LEAD, code, data.length), data]);
  return latin1(`FF${Buffer.concat([message, Buffer.of(xorOf(message))]).toString('base64')}\r\n`);
}

function unwrap(body: Buffer): { code: number; data: Buffer } | undefined {
  const base64 = /^FF([\w+/=]+)\r\n$/.exec(body.toString('latin1'))?.[1] ?? '';
  const message = Buffer.from(base64, 'base64');
  const valid = message.toString('base64') === base64 && xorOf(message) === 0;
  if (!valid || message[0] !== LEAD || message[2] !== message.length - 4) return undefined;
  return { code: byteAt(message, 1), data: message.subarray(3, -1) };
}

export function parseKeyRequest(body: Buffer): KeyRequest | undefined {
  const { code, data } = unwrap(body) ?? {};
  if (code === STATUS && data?.equals(Buffer.of(STATUS_QUERY))) return { type: 'key-status' };
  const digits = data?.toString('latin1', 1) ?? '';
  if (code !== LOAD || !data || !/^([\da-f]{16}){1,2}$/i.test(digits)) return undefined;
  const value = fromHex(digits);
  if (value.length === 16) return data[0] === SLOT.key ? { type: 'load-key', value } : undefined;
  if (data[0] === SLOT.desKey) return { type: 'load-key', value: Buffer.concat([value, value]) };
  return data[0] === SLOT.ksn || data[0] === SLOT.desKsn ? { type: 'load-ksn', value } : undefined;
}

export function keyRequestBody(request: KeyRequest): Buffer {
  if (request.type === 'key-status') return wrap(STATUS, Buffer.of(STATUS_QUERY));
  const slot = request.type === 'load-key' ? SLOT.key : SLOT.ksn;
  return wrap(LOAD, Buffer.concat([Buffer.of(slot), latin1(toHex(request.value))]));
}

/** A load is answered with a check value: the start of eight zeros encrypted under what was loaded. */
export function keyReplyData(request: KeyRequest): Buffer {
  if (request.type === 'key-status') return wrap(DONE, Buffer.of(STATUS_ANSWER));
  const zeros = Buffer.alloc(8);
  const check = request.type === 'load-key' ? tdesEncrypt(request.value, zeros) : desUnder(request.value)(zeros);
  return wrap(DONE, latin1(toHex(check.subarray(0, 3))));
}

/** The data of the frame that follows the NAK of a refused key message. The manual shows only that there is a frame. */
export const KEY_REFUSAL = wrap(REFUSED, NO_BYTES);
export const KEY_REFUSAL_FRAME = frame(KEY_REFUSAL);

export function describeKeyReply(data: Buffer): string {
  const { code, data: answer } = unwrap(data) ?? {};
  if (!answer) return 'a damaged key message';
  if (code !== DONE) return 'the key message was refused';
  return answer.length === 1 ? `key status ${toHex(answer)}` : `check value ${answer.toString('latin1')}`;
}
