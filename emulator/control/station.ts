import type { Challenges } from '../../protocol/host/dialogues.ts';
import type { KeyOptions } from '../../protocol/host/keys.ts';
import type { WiredReader } from '../line/wired-reader.ts';
import type { Lesson } from '../scenario/lesson.ts';
import { EventLog } from './event-log.ts';

export interface Ports {
  tcp?: number;
  pty?: string;
  rfc2217?: number;
  usbip?: number;
  /** For `usbip attach -b`. */
  busId?: string;
}

/** A reader in a fleet, with its ports and its history. */
export class Station {
  readonly id: string;
  readonly reader: WiredReader;
  readonly log: EventLog;
  readonly ports: Ports = {};
  readonly closers: (() => unknown)[] = [];
  /** What the API's own host remembers between requests. */
  readonly host: { key: KeyOptions; challenges?: Challenges };
  lesson: Lesson | undefined;

  constructor(id: string, reader: WiredReader, historyBudget: () => number) {
    this.id = id;
    this.reader = reader;
    this.log = new EventLog(historyBudget);
    this.host = { key: { bdk: reader.options.bdk, ipek: reader.options.ipek } };
    const start = reader.clock.now();
    reader.on((event) => this.log.add(event, reader.clock.now() - start, reader.port.name));
  }

  /** Holds no key material. */
  describe() {
    const { id, reader, ports, log } = this;
    const { clock, pacing, seed } = reader.options;
    const state = reader.controller.snapshot.value;
    return {
      id,
      ...ports,
      ...reader.status(),
      clock,
      pacing,
      seed,
      state,
      faults: reader.faults(),
      lastEvent: log.last,
    };
  }

  async close(): Promise<void> {
    const closing = this.closers.splice(0).map((close) => close());
    this.reader.close();
    this.log.close();
    await Promise.all(closing);
  }
}
