import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../line/host.ts';
import type { WiredReader } from '../line/wired-reader.ts';
import { type Stage, type StageHost, Unread } from './stage.ts';

/** How far the manual clock may be moved to let paced or delayed output arrive. */
const PATIENCE_MS = 30_000;

function emulatedHost(reader: WiredReader): StageHost & { connect(): void } {
  const unread = new Unread();
  let connection: Connection | undefined;
  const connect = (): void => {
    if (connection || !reader.available) return;
    connection = reader.connect({
      receive: (bytes, { kind }) => unread.add(bytes, kind === 'swipe'),
      hangUp() {
        connection = undefined;
      },
    });
  };
  return {
    unread,
    connect,
    write: (bytes) => connection?.write(bytes),
    async receive(enough) {
      for (let waited = 0; waited < PATIENCE_MS && reader.flowing && !enough(unread.bytes); waited++)
        reader.advanceClock(1);
    },
    settle: async () => undefined,
    setRts: (ready) => connection?.setRts(ready),
    reconnect() {
      connection?.close();
      connection = undefined;
      connect();
    },
  };
}

function stageOn(reader: WiredReader, host: StageHost | undefined, signal?: AbortSignal): Stage {
  return {
    reader,
    host,
    get interface() {
      return reader.port.name;
    },
    async wait(ms) {
      if (reader.options.clock === 'manual') reader.advanceClock(ms);
      // A single timer cannot be set for more than 24 days.
      else for (let left = ms; left > 0; left -= 2 ** 30) await sleep(Math.min(left, 2 ** 30), undefined, { signal });
    },
  };
}

/** The scenario plays both the host and the operator, on a reader with the manual clock. */
export function emulatedStage(reader: WiredReader): Stage {
  const host = emulatedHost(reader);
  host.connect();
  reader.watch({ onPower: host.connect });
  return stageOn(reader, host);
}

/** The scenario plays the operator alone. */
export function operatorStage(reader: WiredReader, signal: AbortSignal): Stage {
  return stageOn(reader, undefined, signal);
}
