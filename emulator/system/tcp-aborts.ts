import { readFileSync } from 'node:fs';

/** How many sockets have been closed with unread input since the system started. NaN except on Linux. */
export function countUnreadCloses(): number {
  if (process.platform !== 'linux') return Number.NaN;
  try {
    const [names = '', values = ''] = readFileSync('/proc/net/netstat', 'latin1').split('\n', 2);
    return Number(values.split(' ')[names.split(' ').indexOf('TCPAbortOnClose')]);
  } catch {
    return Number.NaN;
  }
}
