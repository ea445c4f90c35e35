import { SecureMagError } from '../../../protocol/errors.ts';
import type { Timer } from '../../firmware/clock.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';
import { pause, WALL_CLOCK } from '../../system/wall-clock.ts';
import { Bridge } from './bridge.ts';
import { openSerialDevice } from './open.ts';
import { POLL_MS, type SerialDevice } from './port.ts';

const REOPEN_MS = 200;

function tryOpening(path: string): SerialDevice | undefined {
  try {
    return openSerialDevice(path);
  } catch {
    return undefined;
  }
}

/**
 * Serves the reader on a serial port that exists: an adapter with a null-modem cable, or one end of a virtual pair.
 * The port is closed while the reader is unplugged, and is opened again whenever it comes back.
 */
export function serveDevice(reader: Reader, path: string): { close(): Promise<void> } {
  const parts = partsOf(reader);
  const { line, dispatcher, firmware } = parts;
  if (!firmware.port.serial) {
    const cause = `This reader is ${firmware.port.name}, which has no serial line`;
    throw new SecureMagError('BAD_OPTION', cause, 'Use the rs232 interface.');
  }
  let bridge: Bridge | undefined = new Bridge(parts, path, openSerialDevice(path));
  let timer: Timer | undefined;
  let serving = true;

  const look = (justPluggedIn = false): void =>
    dispatcher.runDetached(() => {
      bridge?.poll();
      if (bridge?.closed) bridge = undefined;
      const wanted = serving && line.available;
      const port = wanted && !bridge ? tryOpening(path) : undefined;
      if (port) bridge = new Bridge(parts, path, port);
      // A virtual pair keeps what the till sent to an unplugged reader.
      if (justPluggedIn) bridge?.read();
      if (wanted) bridge?.connect();
      timer?.cancel();
      if (bridge || wanted) timer = WALL_CLOCK.after(bridge ? POLL_MS : REOPEN_MS, look, true);
    });
  dispatcher.runDetached(() => {
    if (line.available) bridge?.connect();
    look();
  });
  const stopWatching = line.watch({ beforeSwipe: () => look(), admit: async () => look(), onPower: () => look(true) });

  return {
    async close() {
      serving = false;
      stopWatching();
      bridge?.hangUp();
      look();
      while (bridge) await pause(POLL_MS);
    },
  };
}
