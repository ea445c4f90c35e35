import { once } from 'node:events';
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { SerialPort, SerialPortMock } from 'serialport';
import { onTestFinished } from 'vitest';
import { mockSerialPort, servePty, serveRfc2217, serveTcp, serveUsbIp } from '../../emulator/index.ts';
import { closed } from '../command.ts';
import { bytes, gather, scratch } from '../support.ts';
import { inbox, streamHost } from './contract.ts';

/** Connects within the call, as a POS in another process can. Given an address, Node would wait for the next tick. */
async function dial(port) {
  const socket = connect({ host: 'localhost', port, family: 4, lookup: (_, __, found) => found(null, '127.0.0.1', 4) });
  onTestFinished(() => socket.destroy());
  await once(
    socket.on('error', () => {}),
    'connect',
  );
  return socket;
}

const hangUpOn = (socket) => () => socket.destroyed || Promise.all([closed(socket), socket.destroy()]);

export async function socketHost(port) {
  const socket = await dial(port);
  return streamHost(socket, hangUpOn(socket));
}

export async function serialportHost(Port, path, baudRate = 9600) {
  const port = new Port({ path, baudRate });
  await once(port, 'open');
  return streamHost(port, () => new Promise((resolve) => port.close(resolve)));
}

/** A program that opens the port as a plain file: it neither sets it up nor empties it. */
export function fileHost(path) {
  let descriptor = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  const received = inbox();
  const chunk = Buffer.alloc(4096);
  const close = () => {
    clearInterval(poll);
    if (descriptor !== undefined) closeSync(descriptor);
    descriptor = undefined;
    received.end();
  };
  const poll = setInterval(() => {
    try {
      const count = readSync(descriptor, chunk);
      if (count > 0) received.add(chunk.subarray(0, count));
      else close();
    } catch (error) {
      if (error.code !== 'EAGAIN') close();
    }
  }, 1);
  return { ...received, descriptor, close, write: (data) => writeSync(descriptor, data) };
}

/** Opens as pyserial does: it purges its input, forgets what it has, and purges its output. */
export async function telnetHost(port) {
  const socket = await dial(port);
  const received = inbox();
  let rest = '';
  let purged = false;
  const opened = new Promise((resolve) => {
    socket.on('data', (chunk) => {
      rest += chunk.toString('latin1');
      const token = /^(?:\xff\xfa.*?\xff\xf0|\xff[\xfb-\xfe].|(\xff)\xff|([^\xff]+))/s;
      for (let found = token.exec(rest); found; found = token.exec(rest)) {
        const [whole, iac, data = iac] = found;
        rest = rest.slice(whole.length);
        if (data && purged) received.add(Buffer.from(data, 'latin1'));
        if (whole === '\xff\xfa\x2c\x70\x02\xff\xf0') resolve();
        if (whole !== '\xff\xfa\x2c\x70\x01\xff\xf0') continue;
        purged = true;
        socket.write(bytes('FF FA 2C 0C 02 FF F0'));
      }
    });
  });
  socket.on('close', received.end).write(bytes('FF FB 2C FF FA 2C 0C 01 FF F0'));
  await opened;
  const write = (data) => socket.write(Buffer.from(data.toString('latin1').replaceAll('\xff', '\xff\xff'), 'latin1'));
  return { ...received, write, close: hangUpOn(socket) };
}

/** Like a kernel's driver, it has one interrupt transfer pending at a time. */
async function usbIpHost(port) {
  const socket = await dial(port);
  const answers = gather(socket);
  socket.write(Buffer.concat([bytes('0111 8003 00000000'), Buffer.from('1-1')], 40));
  if ((await answers.take(8)).readUInt32BE(4) !== 0) throw new Error('The import was refused');
  await answers.take(312);
  const received = inbox();
  const poll = async () => {
    for (;;) {
      socket.write(Buffer.concat([bytes('00000001 00000001 00010002 00000001 00000003 00000000 00000219')], 48));
      received.add(await answers.take((await answers.take(48)).readInt32BE(24)));
    }
  };
  void poll();
  socket.on('close', () => setImmediate(received.end));
  // As `usbip detach` does, it waits until the server has let go.
  return { ...received, close: () => socket.destroyed || Promise.all([closed(socket), socket.end()]) };
}

/** Gives `serve` for the contract suite: how to serve a reader, and how to open what was served. */
export const served = (serve, open) => async (reader) => {
  const transport = await serve(reader);
  return { ...transport, open: async (...settings) => open(transport, ...settings) };
};

export const newPty = (reader) => servePty(reader, { path: join(scratch(), 'port') });

export const TRANSPORTS = {
  tcp: served(serveTcp, ({ port }) => socketHost(port)),
  rfc2217: served(serveRfc2217, ({ port }) => telnetHost(port)),
  usbip: served(serveUsbIp, ({ port }) => usbIpHost(port)),
  mock: served(mockSerialPort, ({ path }, baud) => serialportHost(SerialPortMock, path, baud)),
  ...(process.platform === 'linux' && {
    pty: served(newPty, ({ path }, baud) => serialportHost(SerialPort, path, baud)),
    'pty as a file': served(newPty, ({ path }) => fileHost(path)),
  }),
};
