import { TIMER_CLOCK } from '../firmware/clock.ts';
import type { Connection } from '../line/host.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { type ScenarioHost, type ScenarioTarget, Unread } from './target.ts';

/** How far the manual clock may be moved to let paced or delayed output arrive. */
const PATIENCE_MS = 30_000;

/** It opens the port again whenever the power comes back. */
function emulatedHost(reader: Reader): ScenarioHost {
  const { line } = partsOf(reader);
  const unread = new Unread();
  let connection: Connection | undefined;
  const connect = (): void => {
    if (connection || !line.available) return;
    connection = reader.connect({
      receive: (bytes, { kind }) => unread.add(bytes, kind === 'swipe'),
      hangUp() {
        connection = undefined;
      },
    });
  };
  connect();
  line.watch({ onPower: connect });
  return {
    unread,
    write: (bytes) => connection?.write(bytes),
    async receive(enough) {
      for (let waited = 0; waited < PATIENCE_MS && line.flow === 'flowing' && !enough(unread.bytes); waited++)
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

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => TIMER_CLOCK.after(ms, resolve, true));
}

/** With no host, the scenario plays the operator alone. */
export function operatorTarget(reader: Reader, host?: ScenarioHost): ScenarioTarget {
  return {
    reader,
    host,
    get interface() {
      return partsOf(reader).firmware.port.name;
    },
    async wait(ms) {
      if (partsOf(reader).options.clock === 'manual') reader.advanceClock(ms);
      // A single timer cannot be set for more than 24 days.
      else for (let left = ms; left > 0; left -= 2 ** 30) await sleep(Math.min(left, 2 ** 30));
    },
  };
}

/** The scenario plays both the host and the operator, on a reader with the manual clock. */
export function emulatedTarget(reader: Reader): ScenarioTarget {
  return operatorTarget(reader, emulatedHost(reader));
}
