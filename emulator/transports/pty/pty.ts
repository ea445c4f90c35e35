import { resolve } from 'node:path';
import { messageOf } from '../../../protocol/errors.ts';
import type { WiredReader } from '../../line/wired-reader.ts';
import { PtyLink } from './link.ts';
import { ptyCalls, unavailable } from './native.ts';
import { Terminal } from './terminal.ts';

export interface Pty {
  /** The link that POS software opens as its serial port. */
  readonly path: string;
  close(): Promise<void>;
}

/** Serves the reader's byte stream on a pseudo-terminal. Unplugging takes the port away, and plugging in brings it back. */
export async function servePty(reader: WiredReader, options: { path: string }): Promise<Pty> {
  const path = resolve(options.path);
  const calls = ptyCalls();
  const link = new PtyLink(path);
  let terminal: Terminal | undefined;
  const follow = (plugged: boolean): void => {
    if (plugged === (terminal !== undefined)) return;
    terminal?.close();
    terminal = plugged ? new Terminal(reader, calls) : undefined;
    link.pointAt(terminal?.slavePath);
  };
  try {
    follow(reader.plugged);
  } catch (error) {
    link.release();
    throw unavailable(error);
  }
  const stopWatching = reader.watch({
    // A client that opened the port a moment ago must not miss the swipe.
    beforeSwipe: () => terminal?.lookForClient(),
    onPower() {
      try {
        follow(reader.plugged);
      } catch (error) {
        reader.events.emit({ type: 'error', message: `The serial port did not come back: ${messageOf(error)}` });
      }
    },
  });
  let open = true;
  return {
    path,
    async close() {
      if (!open) return;
      open = false;
      stopWatching();
      follow(false);
      link.release();
    },
  };
}
