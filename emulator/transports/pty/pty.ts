import { resolve } from 'node:path';
import { reasonOf } from '../../../protocol/errors.ts';
import { warnOfUnknownOptions } from '../../../protocol/warnings.ts';
import { cableOf } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { PtyLink } from './link.ts';
import { ptyCalls, unavailable } from './native.ts';
import { PtyPort } from './port.ts';

export interface Pty {
  /** The link that POS software opens as its serial port. */
  readonly path: string;
  /** Takes the link away, and hangs up once the client has read what the reader had sent. */
  close(): Promise<void>;
}

/** Serves the reader's byte stream on a pseudo-terminal. Unplugging takes the port away, and plugging in brings it back. */
export async function servePty(reader: Reader, options: { path: string }): Promise<Pty> {
  warnOfUnknownOptions('servePty', options, { path: 1 });
  const cable = cableOf(reader);
  const path = resolve(options.path);
  const calls = ptyCalls();
  const link = new PtyLink(path);
  let port: PtyPort | undefined;
  let closing: Promise<unknown> = Promise.resolve();
  const follow = (present: boolean): void => {
    const old = port;
    if (present) port ??= new PtyPort(cable, calls, link);
    else {
      port = undefined;
      closing = Promise.all([closing, old?.close()]).then(() => undefined);
    }
  };
  try {
    follow(cable.available);
  } catch (error) {
    link.release();
    throw unavailable(error);
  }
  const stopWatching = cable.watch({
    look: () => port?.look(),
    beforeSwipe: () => port?.beforeSwipe(),
    onPower() {
      try {
        follow(cable.available);
      } catch (error) {
        cable.log(`The serial port did not come back: ${reasonOf(error)}`, 'error');
      }
    },
  });
  let open = true;
  return {
    path,
    async close() {
      if (open) {
        open = false;
        stopWatching();
        follow(false);
        link.release();
      }
      await closing;
    },
  };
}
