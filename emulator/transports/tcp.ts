import { checkKnownOptions } from '../../protocol/options.ts';
import type { Reader } from '../reader/types.ts';
import type { Listener, ListenOptions } from './listener.ts';
import { LISTEN_OPTIONS } from './options.ts';
import { listenForHosts } from './socket-hosts.ts';
import { unreadByClient } from './unread-input.ts';

/** pyserial empties its socket just after it has connected, and nothing on the wire shows that. A busy machine makes it late. */
const FLUSH_AFTER_CONNECT_MS = 200;

/** Serves the reader's byte stream. Every client gets every swipe, and the replies to its own commands. */
export async function serveTcp(reader: Reader, options: ListenOptions = {}): Promise<Listener> {
  const address = checkKnownOptions(LISTEN_OPTIONS, options, 'serveTcp');
  return listenForHosts(reader, address, 'TCP', (socket, plain, join) => {
    const link = join({ ...plain, unread: () => unreadByClient(socket) });
    socket.on('data', (bytes) => link.write(bytes));
    link.open();
    link.expectFlush(FLUSH_AFTER_CONNECT_MS, plain.clock);
  });
}
