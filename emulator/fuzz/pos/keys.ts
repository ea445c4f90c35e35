import { fromHex, toHex } from '../../../protocol/bytes.ts';
import { converse, injectKeys } from '../../../protocol/host/dialogues.ts';
import { counterAt, ordinalOf } from '../../../protocol/security/ksn.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';

/** The last byte of a KSN that belongs wholly to the device's number. */
const DEVICE_BYTE = 6;

/** Moves a reader through its key life, in ways that the program on its line cannot notice. */
export class KeyCounter {
  readonly #reader: Reader;
  #wanted: number | undefined;

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** The place of the next swipe's key in the key life. */
  get ordinal(): number {
    return Math.max(ordinalOf(partsOf(this.#reader).firmware.controller.snapshot.context.counter), 1);
  }

  /** Goes there now if it can, and otherwise at a later `catchUp`. */
  moveTo(ordinal: number): void {
    this.#wanted = ordinal === this.ordinal ? undefined : ordinal;
    this.catchUp();
  }

  /** A challenge and a held swipe are bound to their key, so the counter stays until they are over. */
  catchUp(): void {
    if (this.#wanted === undefined) return;
    const { controller } = partsOf(this.#reader).firmware;
    const { value, context } = controller.snapshot;
    if (value.authentication !== 'idle' || value.buffer === 'holding') return;
    const counter = counterAt(this.#wanted);
    this.#wanted = undefined;
    if (!context.keys) return;
    controller.restart({ ...controller.memory(), counter });
    controller.send({ type: 'SET', settings: context.settings, sessionId: context.sessionId, choosesCipher: false });
    if (value.buffer === 'armed') controller.send({ type: 'ARM' });
  }

  /** Injects a spent reader again, under a new KSN unless one key is all that the program has. Gives the commands. */
  reinject(): string[] {
    const reader = this.#reader;
    const { bdk, ipek } = partsOf(reader).options;
    const ksn = fromHex(reader.status().ksn as string);
    if (!ipek) ksn[DEVICE_BYTE] = (ksn[DEVICE_BYTE] as number) + 1;
    const bodies: string[] = [];
    this.#wanted = undefined;
    converse(injectKeys({ bdk, ipek, ksn: toHex(ksn) }), (body) => {
      bodies.push(toHex(body));
      return reader.send(body);
    });
    return bodies;
  }
}
