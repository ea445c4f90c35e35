import { once } from 'node:events';
import { constants, openSync } from 'node:fs';
import { connect } from 'node:net';
import { Duplex } from 'node:stream';
import { ReadStream } from 'node:tty';
import { fromHex, NO_BYTES, spacedHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { INTERRUPT_ENDPOINT } from '../../protocol/wire/descriptors.ts';
import { serveControlApi } from '../control/http/server.ts';
import { createReader } from '../files/create-reader.ts';
import type { ReaderOptions } from '../reader/options.ts';
import type { Reader } from '../reader/types.ts';
import { pause } from '../system/wall-clock.ts';
import type { Listener } from '../transports/listener.ts';
import { mockSerialPort } from '../transports/mocks/serialport.ts';
import { servePty } from '../transports/pty/pty.ts';
import { serveRfc2217 } from '../transports/rfc2217/server.ts';
import { serveTcp } from '../transports/tcp.ts';
import { serveUsbIp } from '../transports/usbip/server.ts';
import { exchange } from './remote.ts';

const TIMEOUT_MS = 5000;
const POLL_MS = 2;
const MOST_BYTES = 4096;
const GET_LEVEL = fromHex('02527E032D');
const LEVEL_3 = fromHex('06027E0133034D');

/** The POS's end of a connection. Each call gives the next `length` bytes that come back. */
interface Pos {
  ask(command: Buffer, length: number): Promise<Buffer>;
  listen(length: number): Promise<Buffer>;
}

/** Takes what is to be closed when the trial is over. */
type Defer = (close: () => unknown) => void;

type Connect = (reader: Reader, defer: Defer) => Promise<Pos>;

function broken(cause: string): SecureMagError {
  return new SecureMagError('UNAVAILABLE', cause, 'Use a connection that says yes, and please report this system.');
}

function expectBytes(what: string, actual: Buffer, expected: Buffer): void {
  if (!actual.equals(expected))
    throw broken(`${what} arrived damaged, as ${actual.length} bytes that start [${spacedHex(actual.subarray(0, 8))}]`);
}

function streamPos(stream: Duplex, unwrap = (bytes: Buffer) => bytes): Pos {
  const chunks: Buffer[] = [];
  stream.on('data', (chunk) => chunks.push(chunk)).on('error', () => undefined);
  const arrived = (): Buffer => unwrap(Buffer.concat(chunks));
  let taken = 0;
  const listen = async (length: number): Promise<Buffer> => {
    for (const start = performance.now(); arrived().length < taken + length; await pause(POLL_MS))
      if (performance.now() - start > TIMEOUT_MS) throw broken("The reader's bytes did not arrive");
    taken += length;
    return arrived().subarray(taken - length, taken);
  };
  const ask = (command: Buffer, length: number): Promise<Buffer> => {
    stream.write(command);
    return listen(length);
  };
  return { listen, ask };
}

async function socketPos(listener: Listener, defer: Defer, unwrap?: (bytes: Buffer) => Buffer): Promise<Pos> {
  defer(() => listener.close());
  const socket = connect(listener.port, listener.host);
  defer(() => socket.destroy());
  await once(socket, 'connect');
  return streamPos(socket, unwrap);
}

export const overTcp: Connect = async (reader, defer) => socketPos(await serveTcp(reader), defer);

/** Telnet's negotiations are left unanswered, and a doubled FF is one byte of data. */
export const overRfc2217: Connect = async (reader, defer) =>
  socketPos(await serveRfc2217(reader), defer, (bytes) =>
    Buffer.from(bytes.toString('latin1').replace(/\xff(?:(\xff)|\xfa.*?\xff\xf0|[\xfb-\xfe].)/gs, '$1'), 'latin1'),
  );

/** Like `cat`, it sets nothing on the port, and so depends on how the emulator set it up. */
export const overPty: Connect = async (reader, defer) => {
  const pty = await servePty(reader);
  defer(() => pty.close());
  const port = new ReadStream(openSync(pty.path, constants.O_RDWR | constants.O_NOCTTY));
  defer(() => port.destroy());
  return streamPos(port);
};

export const overSerialMock: Connect = async (reader, defer) => {
  const mock = mockSerialPort(reader);
  defer(() => mock.close());
  const port = await mock.binding.open({ path: mock.path, baudRate: 9600 });
  defer(() => port.close());
  const read = (): void => {
    // Closing the port ends the read.
    port.read(Buffer.alloc(MOST_BYTES), 0, MOST_BYTES).then(
      ({ buffer, bytesRead }) => stream.push(buffer.subarray(0, bytesRead)),
      () => undefined,
    );
  };
  const stream = new Duplex({ read, write: (bytes, _, done) => void port.write(bytes).then(() => done(), done) });
  return streamPos(stream);
};

const USBIP = { importReply: 320, header: 48, submit: 1, device: 0x10002, in: 1, out: 0 };
const SET_FEATURE = fromHex('2109000300000800');
const GET_FEATURE = fromHex('A101000300000800');

/** Does what the kernel's driver does: imports the device, and submits one transfer at a time. */
export const overUsbIp: Connect = async (reader, defer) => {
  const socket = await socketPos(await serveUsbIp(reader), defer);
  await socket.ask(Buffer.concat([fromHex('0111800300000000'), Buffer.from('1-1')], 40), USBIP.importReply);
  let sequence = 0;
  const transfer = async (endpoint: number, length: number, setup = NO_BYTES, data?: Buffer): Promise<Buffer> => {
    const header = Buffer.concat([Buffer.alloc(40), setup], USBIP.header);
    const words = [USBIP.submit, ++sequence, USBIP.device, data ? USBIP.out : USBIP.in, endpoint, 0, length];
    for (const [index, word] of words.entries()) header.writeUInt32BE(word, 4 * index);
    const answer = await socket.ask(data ? Buffer.concat([header, data], USBIP.header + length) : header, USBIP.header);
    return data ? NO_BYTES : socket.listen(answer.readUInt32BE(24));
  };
  return {
    listen: (length) => transfer(INTERRUPT_ENDPOINT, length),
    async ask(command, length) {
      await transfer(0, 8, SET_FEATURE, command);
      return (await transfer(0, 8, GET_FEATURE)).subarray(0, length);
    },
  };
};

/** Sends a command and an encrypted swipe through a connection, and throws what went wrong. */
export async function tryConnection(open: Connect, options: ReaderOptions = {}): Promise<void> {
  const reader = createReader({ level: 3, ...options });
  const closers: (() => unknown)[] = [() => reader.close()];
  try {
    const pos = await open(reader, (close) => closers.unshift(close));
    expectBytes('The reply to a command', await pos.ask(GET_LEVEL, LEVEL_3.length), LEVEL_3);
    const { bytes, hosts } = reader.swipe();
    expectBytes('A swipe', await pos.listen(bytes.length), bytes);
    if (hosts !== 1) throw broken(`One POS was counted as ${hosts}`);
  } finally {
    for (const close of closers) await close();
  }
}

export async function tryControlApi(): Promise<void> {
  const api = await serveControlApi();
  const post = async (path: string, body: object): Promise<Record<string, unknown>> => {
    const url = new URL(`http://${api.host}:${api.port}/api/readers${path}`);
    const [, answer] = await exchange(url, { method: 'POST', signal: AbortSignal.timeout(TIMEOUT_MS) }, body);
    return answer as Record<string, unknown>;
  };
  try {
    const { id } = await post('', { level: 3 });
    const { reply = '' } = await post(`/${id}/send`, { body: '527E' });
    expectBytes('The reply to a command', fromHex(String(reply)), LEVEL_3);
    if (!(await post(`/${id}/swipe`, {})).sent) throw broken('A swipe was not made');
  } finally {
    await api.close();
  }
}
