import type { Socket } from 'node:net';
import { NO_BYTES } from '../../../protocol/bytes.ts';
import type { WiredReader } from '../../line/wired-reader.ts';
import { type Listener, type ListenOptions, listenForSockets } from '../listener.ts';
import { UNREAD_LIMIT_BYTES } from '../outbox.ts';
import { usbModeOf } from '../usb-device.ts';
import { Attachment } from './attachment.ts';
import {
  busIdOf,
  IMPORT_STATUS,
  importReply,
  listReply,
  parseOperation,
  parseUrb,
  type Request,
  UsbIpError,
} from './messages.ts';

const IMPORT_DEADLINE_MS = 10_000;

export interface UsbIpServer extends Listener {
  /** Exports another reader. Gives its bus ID, for `usbip attach -b`. */
  add(reader: WiredReader): string;
  remove(reader: WiredReader): void;
}

interface Slot {
  number: number;
  reader: WiredReader;
  attachedTo?: Socket | undefined;
}

function accept(socket: Socket, slots: Set<Slot>): void {
  let received = NO_BYTES;
  let slot: Slot | undefined;
  let attachment: Attachment | undefined;
  const detach = (): void => {
    attachment?.close();
    if (slot?.attachedTo === socket) slot.attachedTo = undefined;
  };
  const drop = (why: string): void => {
    for (const { reader } of slot ? [slot] : slots)
      reader.events.emit({ type: 'line', message: `Closed a USB/IP connection: ${why}` });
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
    socket.destroySoon();
  };
  const describe = ({ number, reader }: Slot) => ({ number, mode: usbModeOf(reader) });

  const handle = (request: Request): void => {
    const present = [...slots].filter(({ reader }) => reader.available);
    if (request.type === 'submit') attachment?.submit(request);
    else if (request.type === 'unlink') attachment?.unlink(request.sequence, request.target);
    else if (request.type === 'list') finish(listReply(present.map(describe)));
    else {
      const wanted = present.find(({ number }) => busIdOf(number) === request.busId);
      if (!wanted || wanted.attachedTo) {
        finish(importReply(wanted ? IMPORT_STATUS.busy : IMPORT_STATUS.noDevice));
        return;
      }
      slot = wanted;
      slot.attachedTo = socket.setTimeout(0);
      send(importReply(IMPORT_STATUS.ok, describe(slot)));
      // USB/IP can tell of an unplug only by closing the connection.
      attachment = new Attachment(slot.reader, send, finish);
    }
  };

  socket.setTimeout(IMPORT_DEADLINE_MS, () => socket.destroy());
  socket.on('end', finish).on('close', detach);
  socket.on('data', (chunk) => {
    if (!socket.writable) return;
    received = Buffer.concat([received, chunk]);
    try {
      while (socket.writable) {
        const parsed = attachment ? parseUrb(received) : parseOperation(received);
        if (!parsed) break;
        received = received.subarray(parsed.size);
        handle(parsed.request);
      }
    } catch (error) {
      if (!(error instanceof UsbIpError)) throw error;
      drop(error.message);
    }
  });
}

/** Exports the reader as a real USB device, with bus ID `1-1`. */
export async function serveUsbIp(reader: WiredReader, options: ListenOptions = {}): Promise<UsbIpServer> {
  const slots = new Set<Slot>();
  let count = 0;
  const add = (added: WiredReader): string => {
    usbModeOf(added);
    slots.add({ number: ++count, reader: added });
    return busIdOf(count);
  };
  const remove = (removed: WiredReader): void => {
    for (const slot of [...slots].filter((each) => each.reader === removed)) {
      slots.delete(slot);
      slot.attachedTo?.destroy();
    }
  };
  add(reader);
  return { ...(await listenForSockets(options, 'USB/IP', (socket) => accept(socket, slots))), add, remove };
}
