import { once } from 'node:events';
import { connect } from 'node:net';
import { Duplex } from 'node:stream';
import { SecureMagError } from '../../../protocol/errors.ts';
import { systemCause } from '../../system/disk.ts';
import { openSerialDevice } from './open.ts';
import { POLL_MS } from './port.ts';

const TCP_ADDRESS = /^(?:tcp:\/\/)?\[?([^/\\]+?)\]?:(\d+)$/;
const CONNECT_TIMEOUT_MS = 5000;

function serialStream(path: string, baud: number): Duplex {
  const port = openSerialDevice(path);
  const complaint = port.configure({ baud, dataBits: 8, parity: 'none', stopBits: 1, rtsCts: false });
  if (complaint) {
    port.close();
    throw new SecureMagError('UNAVAILABLE', `Cannot set ${path} to ${baud} baud: ${complaint}`, 'Check --baud.');
  }
  const poll = setInterval(() => {
    const bytes = port.read();
    if (!bytes) stream.destroy();
    else if (bytes.length > 0) stream.push(bytes);
  }, POLL_MS);
  const write = (bytes: Buffer, done: () => void): void => {
    const taken = stream.destroyed ? bytes.length : port.write(bytes);
    if (taken === bytes.length) done();
    else setTimeout(write, POLL_MS, bytes.subarray(taken), done);
  };
  const stream: Duplex = new Duplex({
    read: () => undefined,
    write: (bytes, _encoding, done) => write(bytes, done),
    destroy(error, done) {
      clearInterval(poll);
      port.close();
      done(error);
    },
  });
  return stream;
}

/** Opens a real reader: `host:port`, or the path of a serial port. */
export async function openDevice(address: string, baud: number): Promise<Duplex> {
  const [, host, port] = TCP_ADDRESS.exec(address) ?? [];
  if (!host) return serialStream(address, baud);
  try {
    const socket = connect({ host, port: Number(port), noDelay: true, timeout: CONNECT_TIMEOUT_MS });
    socket.once('timeout', () => socket.destroy(new Error('it did not answer')));
    await once(socket, 'connect');
    return socket.setTimeout(0);
  } catch (error) {
    const fix = 'Give host:port or the path of a serial port.';
    throw new SecureMagError('UNAVAILABLE', `Cannot open ${address}: ${systemCause(error).split('\n')[0]}`, fix);
  }
}
