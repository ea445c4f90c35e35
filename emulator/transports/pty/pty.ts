import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { checkKnownOptions, type OptionsOf } from '../../../protocol/options.ts';
import { cableOf } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { PTY_OPTIONS } from '../options.ts';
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
export async function servePty(reader: Reader, options: OptionsOf<typeof PTY_OPTIONS> = {}): Promise<Pty> {
  const given = checkKnownOptions(PTY_OPTIONS, options, 'servePty');
  const cable = cableOf(reader);
  const path = resolve(given.path ?? join(tmpdir(), `securemag-${randomUUID().slice(0, 8)}`));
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
    onPower: () => link.attempt(cable, () => follow(cable.available)),
  });
  let open = true;
  return {
    path,
    async close() {
      if (open) {
        open = false;
        stopWatching();
        follow(false);
        link.attempt(cable, () => link.release());
      }
      await closing;
    },
  };
}
