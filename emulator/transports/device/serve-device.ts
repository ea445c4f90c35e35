import { attempt } from '../../../protocol/attempt.ts';
import type { Timer } from '../../firmware/clock.ts';
import type { Reader } from '../../reader/types.ts';
import { pause, WALL_CLOCK } from '../../system/wall-clock.ts';
import { cableFor } from '../needs.ts';
import { type Bridge, bridgeTo } from './bridge.ts';
import { openSerialDevice } from './open.ts';
import { POLL_MS } from './port.ts';

const REOPEN_MS = 200;

/**
 * Serves the reader on a serial port that exists: an adapter with a null-modem cable, or one end of a virtual pair.
 * The port is closed while the reader is unplugged, and is opened again whenever it comes back.
 */
export function serveDevice(reader: Reader, path: string): { close(): Promise<void> } {
  const cable = cableFor('serial', reader);
  let bridge: Bridge | undefined = bridgeTo(cable, path, openSerialDevice(path));
  let timer: Timer | undefined;
  let serving = true;

  const look = (justPluggedIn = false): void => {
    if (!bridge?.poll()) bridge = undefined;
    const wanted = serving && cable.available;
    const port = wanted && !bridge && attempt(() => openSerialDevice(path));
    if (port) bridge = bridgeTo(cable, path, port);
    // A virtual pair keeps what the POS sent to an unplugged reader.
    if (justPluggedIn) bridge?.read();
    if (wanted) bridge?.connect();
    timer?.cancel();
    if (bridge || wanted) timer = WALL_CLOCK.after(bridge ? POLL_MS : REOPEN_MS, () => cable.look(watcher), true);
  };
  const watcher = { look, onPower: () => look(true) };
  const stopWatching = cable.watch(watcher);
  if (cable.available) bridge.connect();
  cable.look(watcher);

  return {
    async close() {
      serving = false;
      stopWatching();
      bridge?.hangUp();
      cable.look(watcher);
      while (bridge) await pause(POLL_MS);
    },
  };
}
