import { isKeyboard } from '../../../../protocol/interfaces.ts';
import type { Reader } from '../../../reader/types.ts';
import { atExit, cancelAtExit } from '../../../system/process/at-exit.ts';
import { WINDOWS } from '../../../system/win32.ts';
import { cableFor } from '../../needs.ts';
import { WINDOWS_DESKTOP } from './send-input.ts';
import { type WindowHost, windowHost } from './window-host.ts';
import { X11_DESKTOP } from './x11.ts';

export const DESKTOP = WINDOWS ? WINDOWS_DESKTOP : X11_DESKTOP;

export interface DesktopHost {
  /** Stops typing, once the keys that have left the reader are typed. */
  close(): Promise<void>;
}

/** Makes the focused window a host of this keyboard reader, on X11 or Windows. `written` waits for the last key. */
export async function serveDesktop(reader: Reader): Promise<DesktopHost> {
  const cable = cableFor('keyboard', reader);
  const keyboard = DESKTOP.open();
  await keyboard.press([]);
  let host: WindowHost | undefined;
  let serving = true;

  // A key that stayed down would repeat on the user's desktop for ever.
  const releaseKeys = (): void => void host?.releaseKeys();
  const follow = (): void => {
    if (cable.closed) void close();
    else if (!serving || !cable.available || !isKeyboard(cable.port.name)) host?.link.hangUp();
    else if (host?.link.listening) host.releaseKeysIfDone();
    else {
      host = windowHost(cable, keyboard, follow, host?.gone);
      host.link.open();
    }
  };
  /** A host tells its keyboard of the locks, and the reader makes up for Caps Lock. */
  const beforeSwipe = (): void => {
    const [ours, theirs] = [cable.port.keyboard.locks, host?.link.listening ? keyboard.locks() : undefined];
    if (theirs && (theirs.capsLock !== ours.capsLock || theirs.numLock !== ours.numLock)) cable.setLocks(theirs);
  };
  const stopWatching = cable.watch({ beforeSwipe, onPower: follow, onUsbMode: follow, onReset: follow });
  const close = async (): Promise<void> => {
    serving = false;
    stopWatching();
    host?.link.hangUp();
    await host?.gone;
    cancelAtExit(releaseKeys);
    keyboard.close?.();
  };
  atExit(releaseKeys);
  follow();
  return { close };
}
