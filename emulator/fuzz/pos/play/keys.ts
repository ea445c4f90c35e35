// Changes which KSN a reader has, as later swipes, a key injection or another reader would.
import { fromHex, toHex } from '../../../../protocol/bytes.ts';
import { converse, injectKeys } from '../../../../protocol/host/dialogues.ts';
import { counterOf, withCounter } from '../../../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../../../protocol/security/test-keys.ts';
import { memoryFor } from '../../../reader/initial-memory.ts';
import { partsOf } from '../../../reader/parts.ts';
import type { Reader } from '../../../reader/types.ts';
import { moveKsn } from '../../../scenario/move-ksn.ts';
import type { Setup } from '../setup.ts';

/**
 * `at`: the offset of two KSN bytes that hold only the device number. `step`: added for each new reader, chosen to
 * avoid bytes such as STX and ETX at first.
 */
const DEVICE = { at: 5, step: 0x2121 };

export class Keys {
  /** The reader's own KSN, with a counter of zero. */
  home: Buffer;
  readonly #reader: Reader;
  readonly #setup: Setup;

  constructor(reader: Reader, setup: Setup, home = setup.reader.ksn ?? TEST_KSN) {
    [this.#reader, this.#setup, this.home] = [reader, setup, withCounter(fromHex(home), 0)];
  }

  /** The KSN of the next swipe, if the reader encrypts. */
  get current(): Buffer | undefined {
    const { ksn, level } = this.#reader.status();
    return ksn && level >= 3 ? fromHex(ksn) : undefined;
  }

  get counter(): number {
    return counterOf(this.current ?? this.home) || 1;
  }

  isForeign(ksn: Buffer): boolean {
    return !withCounter(ksn, 0).equals(this.home);
  }

  /** Gives whether it moved. It does not during an authentication, whose challenge is bound to the present key. */
  moveTo(ksn: Buffer): boolean {
    const { current } = this;
    if (!current || current.equals(ksn) || this.#reader.status().authentication !== 'idle') return false;
    moveKsn(this.#reader, ksn);
    return true;
  }

  /** Injects a spent reader again. Gives the bodies of the commands that did it. */
  reinject(): string[] {
    const reader = this.#reader;
    const { bdk, ipek } = partsOf(reader).options;
    const bodies: string[] = [];
    this.#renumber();
    converse(injectKeys({ bdk, ipek, ksn: toHex(this.home) }), (body) => {
      bodies.push(toHex(body));
      return reader.send(body);
    });
    return bodies;
  }

  /** Turns an unplugged reader into another one, with the settings that the first started with. */
  swap(): void {
    const { firmware, dispatcher, options, journal } = partsOf(this.#reader);
    const counter = this.#renumber() ? 1 : this.counter;
    const serial = this.#setup.reader.serial ?? `TEST${toHex(this.home.subarray(4, 7))}`;
    const memory = memoryFor({ ...options, ksn: toHex(withCounter(this.home, counter)), serial });
    dispatcher.run(() => firmware.restart(memory));
    journal.addNote('power', 'Another reader has taken its place');
  }

  /** Takes a new device number, unless the POS has the key of one reader only. */
  #renumber(): boolean {
    if (this.#setup.oneReader) return false;
    this.home.writeUInt16BE((this.home.readUInt16BE(DEVICE.at) + DEVICE.step) & 0xffff, DEVICE.at);
    return true;
  }
}
