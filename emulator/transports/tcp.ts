import { warnOfUnknownOptions } from '../../protocol/warnings.ts';
import type { Reader } from '../reader/types.ts';
import type { Listener, ListenOptions } from './listener.ts';
import { listenForHosts } from './socket-hosts.ts';

/** Serves the reader's byte stream. Every client gets every swipe, and the replies to its own commands. */
export function serveTcp(reader: Reader, options: ListenOptions = {}): Promise<Listener> {
  warnOfUnknownOptions('serveTcp', options, { port: 1, host: 1 });
  return listenForHosts(reader, options, 'TCP', (socket, plain, join) => {
    const link = join(plain);
    socket.on('data', (bytes) => link.write(bytes));
    link.open();
  });
}
