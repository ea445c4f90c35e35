import type { Socket } from 'node:net';
import { NO_BYTES } from '../../../protocol/bytes.ts';
import { checkKnownOptions } from '../../../protocol/options.ts';
import { cableOf, UNREAD_LIMIT_BYTES } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { endSocket, type Listener, listen, MOST_CONNECTIONS, socketEnded, socketServer } from '../listener.ts';
import { LISTEN_OPTIONS, type ListenOptions } from '../options.ts';
import { usbModeOf } from '../usb-device.ts';
import { type Attachment, attach } from './attachment.ts';
import { busIdOf, importReply, listReply, parseRequest, type Request, UsbIpError } from './messages.ts';

const IMPORT_DEADLINE_MS = 10_000;

export interface UsbIpServer extends Listener {
  /** Exports another reader. Gives its bus ID, for `usbip attach -b`. */
  add(reader: Reader): string;
  remove(reader: Reader): void;
}

interface Slot {
  number: number;
  reader: Reader;
  attachment?: Attachment | undefined;
}

/** Gives the function that ends the connection. */
function accept(socket: Socket, slots: Set<Slot>): () => void {
  let received = NO_BYTES;
  let slot: Slot | undefined;
  let attachment: Attachment | undefined;
  const detach = (): void => {
    attachment?.close();
    if (slot && slot.attachment === attachment) slot.attachment = undefined;
  };
  const drop = (why: string): void => {
    for (const { reader } of slot ? [slot] : slots) cableOf(reader).log(`Closed a USB/IP connection: ${why}`);
    detach();
    socket.destroy();
  };
  const send = (bytes: Buffer): void => {
    if (socket.writableLength > UNREAD_LIMIT_BYTES) drop('it does not read its answers');
    else if (socket.writable) socket.write(bytes);
  };
  const finish = (bytes = NO_BYTES): void => {
    detach();
    send(bytes);
    endSocket(socket);
  };
  const describe = ({ number, reader }: Slot) => ({ number, mode: usbModeOf(reader) });
  const present = (): Slot[] => [...slots].filter(({ reader }) => cableOf(reader).available);
  const importFrom = (wanted: Slot): void => {
    slot = wanted;
    socket.setTimeout(0);
    send(importReply('ok', describe(slot)));
    // USB/IP can tell of an unplug only by closing the connection.
    attachment = attach(slot.reader, send, finish);
    slot.attachment = attachment;
  };
  const handle = (request: Request): void => {
    if (request.type === 'submit') attachment?.submit(request);
    else if (request.type === 'unlink') attachment?.unlink(request);
    else if (request.type === 'list') finish(listReply(present().map(describe)));
    else {
      const wanted = present().find(({ number }) => busIdOf(number) === request.busId);
      if (wanted && !wanted.attachment) importFrom(wanted);
      else finish(importReply(wanted ? 'busy' : 'noDevice'));
    }
  };

  socket.setTimeout(IMPORT_DEADLINE_MS, () => socket.destroy());
  socket.on('end', finish).on('close', detach);
  socket.on('data', (chunk) => {
    if (!socket.writable) return;
    received = Buffer.concat([received, chunk]);
    try {
      while (socket.writable) {
        const parsed = parseRequest(received, attachment !== undefined);
        if (!parsed) break;
        received = received.subarray(parsed.size);
        handle(parsed.request);
      }
    } catch (error) {
      if (!(error instanceof UsbIpError)) throw error;
      drop(error.message);
    }
  });
  return () => (attachment ? attachment.hangUp() : finish());
}

/** Exports the reader as a real USB device, with bus ID `1-1`. */
export async function serveUsbIp(reader: Reader, options: ListenOptions = {}): Promise<UsbIpServer> {
  const address = checkKnownOptions(LISTEN_OPTIONS, options, 'serveUsbIp');
  const slots = new Set<Slot>();
  let count = 0;
  const add = (added: Reader): string => {
    usbModeOf(added);
    slots.add({ number: ++count, reader: added });
    return busIdOf(count);
  };
  const remove = (removed: Reader): void => {
    usbModeOf(removed);
    for (const slot of [...slots].filter((each) => each.reader === removed)) {
      slots.delete(slot);
      slot.attachment?.hangUp();
    }
  };
  add(reader);
  const connections = new Map<Socket, () => void>();
  const server = socketServer((socket) => {
    connections.set(socket, accept(socket, slots));
    socket.on('close', () => connections.delete(socket));
  });
  server.maxConnections = MOST_CONNECTIONS;
  const close = async (): Promise<void> => {
    server.close();
    for (const end of connections.values()) end();
    await Promise.all([...connections.keys()].map(socketEnded));
  };
  return { ...(await listen(server, address, 'USB/IP')), close, add, remove };
}
