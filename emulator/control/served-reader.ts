import type { Challenges, InjectOptions } from '../../protocol/host/dialogues.ts';
import type { Fault } from '../faults/fault-options.ts';
import type { ReaderWarning } from '../journal/warnings.ts';
import { partsOf } from '../reader/parts.ts';
import { resetReader } from '../reader/reset.ts';
import type { Reader } from '../reader/types.ts';
import type { Exercise } from '../training/exercise.ts';
import type { PracticePos } from '../training/practice-pos.ts';
import type { ReaderAnswer } from './answers.ts';
import { EventLog } from './event-log.ts';

export type Ports = Pick<ReaderAnswer, 'tcp' | 'pty' | 'device' | 'rfc2217' | 'usbip' | 'busId' | 'desktop'>;

function startingKey(reader: Reader): InjectOptions {
  const { bdk, ipek, ksn } = partsOf(reader).options;
  return { bdk, ipek, ksn };
}

/** A reader in a fleet, with its ports and its history. */
export class ServedReader {
  readonly id: string;
  readonly reader: Reader;
  readonly log: EventLog;
  readonly ports: Ports = {};
  readonly closers: (() => unknown)[] = [];
  /** What the API's own host remembers between requests. */
  host: { key: InjectOptions; challenges?: Challenges };
  /** The initial KSNs that swipes have used and `inject-keys` has replaced. */
  readonly usedKsns = new Set<string>();
  pos: PracticePos | undefined;
  exercise: Exercise | undefined;
  /** Is given the reader's warnings before a reset empties them, and after it has closed. */
  onWarnings: ((warnings: ReaderWarning[]) => void) | undefined;
  /** The number of the last event before the latest reset. */
  lastBeforeReset = 0;
  #startMs: number;
  #startingFaults: readonly Fault[] = [];

  constructor(id: string, reader: Reader, historyBudget: () => number) {
    this.id = id;
    this.reader = reader;
    this.log = new EventLog(historyBudget);
    this.host = { key: startingKey(reader) };
    const { clock, firmware } = partsOf(reader);
    this.#startMs = clock.now();
    reader.on((event) => this.log.add(event, clock.now() - this.#startMs, firmware.port.name));
  }

  /** Sets these faults, now and after every reset. */
  startWith(faults: readonly Fault[]): void {
    this.#startingFaults = faults;
    for (const fault of faults) this.reader.addFault(fault);
  }

  /** First lets the transports report what their hosts have just done, such as connecting or leaving. */
  upToDate<Result>(work: (reader: Reader) => Result): Promise<Result> {
    return partsOf(this.reader).line.afterAdmitting(() => work(this.reader));
  }

  /** Goes back to how it was made. Its ports stay, and so do the hosts on them. */
  reset(): void {
    const { dispatcher, clock } = partsOf(this.reader);
    const warnings = this.reader.warnings();
    // As one action, so that the reset's own events are the first of the new history.
    dispatcher.run(() => {
      resetReader(this.reader);
      this.lastBeforeReset = this.log.last;
      this.#startMs = clock.now();
    });
    this.onWarnings?.(warnings);
    this.host = { key: startingKey(this.reader) };
    this.usedKsns.clear();
    this.startWith(this.#startingFaults);
  }

  /** Holds no key material. */
  describe() {
    const { id, reader, ports, log } = this;
    const { clock, pacing, seed, strict = false } = partsOf(reader).options;
    const state = partsOf(reader).firmware.controller.snapshot.value;
    const faults = reader.faults();
    return { id, ...ports, ...reader.status(), clock, pacing, seed, strict, state, faults, lastEvent: log.last };
  }

  async close(): Promise<void> {
    const closing = this.closers.splice(0).map((close) => close());
    this.reader.close();
    this.log.close();
    await Promise.all(closing);
    this.onWarnings?.(this.reader.warnings());
  }
}
