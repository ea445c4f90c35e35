import type { Connection } from '../line/host.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { type ScenarioHost, type ScenarioTarget, Unread } from './target.ts';

/** How far the manual clock may be moved to let paced or delayed output arrive. */
const PATIENCE_MS = 30_000;

/** The scenario plays both the host and the operator, on a reader with the manual clock. */
export function emulatedTarget(reader: Reader): ScenarioTarget {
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
  // The host opens the port again whenever the power comes back.
  line.watch({ onPower: connect });
  const host: ScenarioHost = {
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
  return { reader, host };
}
