import type { Socket } from 'node:net';
import type { Connection, Host } from '../line/host.ts';
import type { WiredReader } from '../line/wired-reader.ts';
import { type Listener, type ListenOptions, listenForSockets, socketOutbox } from './listener.ts';
import type { Outbox } from './outbox.ts';

/** Ties a socket's life to a host's. Gives undefined, and drops the socket, while the reader is unplugged. */
export function connectSocket(
  socket: Socket,
  reader: WiredReader,
  outbox: Outbox,
  host: Omit<Host, 'hangUp'>,
): Connection | undefined {
  if (!reader.available) {
    socket.destroy();
    return undefined;
  }
  const finish = (): void => outbox.whenEmpty(() => socket.destroySoon());
  const connection = reader.connect({ ...host, hangUp: finish });
  // A host such as `nc` closes its side as soon as it has sent, and still wants the replies.
  socket.on('end', () => reader.written().then(finish)).on('close', () => connection.close());
  return connection;
}

/** Serves the reader's byte stream. Every client gets every swipe, and the replies to its own commands. */
export function serveTcp(reader: WiredReader, options: ListenOptions = {}): Promise<Listener> {
  return listenForSockets(options, 'TCP', (socket) => {
    const outbox = socketOutbox(socket, reader);
    let awaited = false;
    const connection = connectSocket(socket, reader, outbox, {
      receive(bytes, { apart, kind }) {
        // Of many commands in one read, the later replies share a write.
        if (awaited && kind === 'reply') outbox.pushNow(bytes, apart);
        else outbox.push(bytes, apart);
        awaited = false;
      },
    });
    socket.on('data', (bytes) => {
      awaited = true;
      connection?.write(bytes);
    });
  });
}
