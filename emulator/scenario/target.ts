import type { Step } from '../files/formats/scenario.ts';
import type { Reader } from '../reader/types.ts';

/** Output that the scenario's host has received and not yet checked. */
export class Unread {
  #reads: { bytes: Buffer; ofSwipe: boolean }[] = [];
  readSize: number | undefined;

  get bytes(): Buffer {
    return Buffer.concat(this.#reads.map(({ bytes }) => bytes));
  }

  get sizes(): number[] {
    return this.#reads.map(({ bytes }) => bytes.length);
  }

  add(bytes: Buffer, ofSwipe: boolean): void {
    this.#reads.push({ bytes: bytes.subarray(0, this.readSize), ofSwipe });
    // A long repeat of swipes that nobody checks must not fill the memory.
    if (this.#reads.length > 20_000) this.#reads.splice(0, 10_000);
  }

  take(count = Number.POSITIVE_INFINITY): Buffer {
    const taken = this.bytes.subarray(0, count);
    for (let left = taken.length, first = this.#reads[0]; left > 0 && first; first = this.#reads[0]) {
      const size = Math.min(left, first.bytes.length);
      first.bytes = first.bytes.subarray(size);
      if (first.bytes.length === 0) this.#reads.shift();
      left -= size;
    }
    return taken;
  }

  dropSwipes(): void {
    this.#reads = this.#reads.filter(({ ofSwipe }) => !ofSwipe);
  }
}

/** The scenario's end of the cable. */
export interface ScenarioHost {
  readonly unread: Unread;
  write(bytes: Buffer): void;
  /** Waits, within a limit, until the output is `enough` or can grow no more. */
  receive(enough: (bytes: Buffer) => boolean): Promise<void>;
  /** Waits for as long as it takes to be sure that no more is coming at once. */
  settle(): Promise<void>;
  setRts(ready: boolean): void;
  reconnect(): void;
}

/** Where a scenario is played: on its own emulator, for the user's POS, or against a real reader. */
export interface ScenarioTarget {
  /** Undefined for a real reader. */
  readonly reader?: Reader;
  /** Undefined where the user's POS is the host. */
  readonly host?: ScenarioHost;
  /** Narrates, or asks a person to do what a real reader needs hands for. `next` is the step that follows. */
  prompt?(step: Extract<Step, { kind: 'say' | 'swipe' | 'power' }>, next: Step | undefined): Promise<void>;
}
