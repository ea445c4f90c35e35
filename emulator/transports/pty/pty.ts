import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { reasonOf, SecureMagError } from '../../../protocol/errors.ts';
import { checkKnownOptions, type OptionsOf, option } from '../../../protocol/options.ts';
import { cableOf } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { systemCode } from '../../system/disk.ts';
import { PtyLink } from './link.ts';
import { checkPtys, openPty } from './native.ts';
import { PtyPort } from './port.ts';

export interface Pty {
  /** The link that POS software opens as its serial port. */
  readonly path: string;
  /** Takes the link away, and hangs up once the client has read what the reader had sent. */
  close(): Promise<void>;
}

const PTY_OPTIONS = {
  /** The name that POS software opens. The default is a new one in the temporary folder. */
  path: option.text(1, 4096),
};

let checked = false;

/** Does a step of setting up. If that fails, the error says what to use instead. */
function orUnavailable(step: () => void, undo?: () => void): void {
  try {
    step();
  } catch (error) {
    undo?.();
    const lacking = systemCode(error) === 'ENOTTY' ? ', as it does in a sandbox such as gVisor' : '';
    const full = systemCode(error) === 'ENOSPC' && 'the system has no pseudo-terminal left';
    const cause = full || reasonOf(error).split('\n')[0];
    const fix = error instanceof SecureMagError ? `${error.fix} ` : '';
    const reason = `No virtual serial port can be made here: ${cause}${lacking}`;
    throw new SecureMagError('UNAVAILABLE', reason, `${fix}TCP still works, and so does RFC 2217.`);
  }
}

/** Serves the reader's byte stream on a pseudo-terminal. Unplugging takes the port away, and plugging in brings it back. */
export async function servePty(reader: Reader, options: OptionsOf<typeof PTY_OPTIONS> = {}): Promise<Pty> {
  const given = checkKnownOptions(PTY_OPTIONS, options, 'servePty');
  const cable = cableOf(reader);
  const path = resolve(given.path ?? join(tmpdir(), `securemag-${randomUUID().slice(0, 8)}`));
  if (!checked) orUnavailable(checkPtys);
  checked = true;
  const link = new PtyLink(path, cable);
  let port: PtyPort | undefined;
  let closing: Promise<unknown> | undefined;
  let serving = true;
  const follow = (): void => {
    const old = port;
    port = serving && cable.available ? (old ?? new PtyPort(cable, openPty, link)) : undefined;
    if (old && !port) closing = Promise.all([closing, old.close()]).then(() => undefined);
  };
  const release = (): void => link.release();
  orUnavailable(follow, release);
  const stopWatching = cable.watch({
    look: () => port?.look(),
    beforeSwipe: () => port?.beforeSwipe(),
    onPower: () => link.attempt(follow),
  });
  return {
    path,
    async close() {
      if (serving) {
        serving = false;
        stopWatching();
        follow();
        link.attempt(release);
      }
      await closing;
    },
  };
}
