import { checkKnownOptions } from '../../protocol/options.ts';
import { cableOf } from '../reader/cable.ts';
import type { Reader } from '../reader/types.ts';
import { RUNNING_CLOCK } from '../system/wall-clock.ts';
import type { Listener } from './listener.ts';
import { LISTEN_OPTIONS, type ListenOptions } from './options.ts';
import { listenForHosts } from './socket-hosts.ts';
import { unreadByClient } from './unread-input.ts';

/** pyserial empties its socket just after it has connected, and nothing on the wire shows that. A busy machine makes it late. */
const FLUSH_AFTER_CONNECT_MS = 200;

/** Serves the reader's byte stream. Every client gets every swipe, and the replies to its own commands. */
export async function serveTcp(reader: Reader, options: ListenOptions = {}): Promise<Listener> {
  const address = checkKnownOptions(LISTEN_OPTIONS, options, 'serveTcp');
  const cable = cableOf(reader);
  return listenForHosts(cable, address, 'TCP', (socket, plain, join) => {
    const link = join({ ...plain, unread: () => unreadByClient(socket) });
    socket.on('data', (bytes) => link.write(bytes));
    link.openBeforeFlush(FLUSH_AFTER_CONNECT_MS, RUNNING_CLOCK);
  });
}
