import { fromHex, toHex } from '../../../protocol/bytes.ts';
import { converse, injectKeys } from '../../../protocol/host/dialogues.ts';
import { hostKey, ipekFor } from '../../../protocol/host/keys.ts';
import { counterOf, withCounter } from '../../../protocol/security/ksn.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';

/** The last byte of a KSN that belongs wholly to the device's number. */
const DEVICE_BYTE = 6;

/** Moves a reader to another KSN, in ways that the POS on its line cannot notice. */
export class Keys {
  /** The reader's own KSN, with a counter of zero. */
  home: Buffer;
  readonly #reader: Reader;
  #wanted: Buffer | undefined;

  constructor(reader: Reader, home: string) {
    this.#reader = reader;
    this.home = withCounter(fromHex(home), 0);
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

  /** Goes there now if it can, and otherwise at a later `catchUp`. */
  moveTo(ksn: Buffer): void {
    if (!this.current?.equals(ksn)) this.#wanted = ksn;
    this.catchUp();
  }

  /** A challenge and a held swipe are bound to their key, so the KSN stays until they are over. */
  catchUp(): void {
    const wanted = this.#wanted;
    if (!wanted) return;
    const { firmware, options } = partsOf(this.#reader);
    const { controller } = firmware;
    const { value, context } = controller.snapshot;
    if (value.authentication !== 'idle' || value.buffer === 'holding') return;
    this.#wanted = undefined;
    const ksn = withCounter(wanted, 0);
    const keys = context.keys?.ksn.equals(ksn) ? context.keys : { ipek: ipekFor(hostKey(options), ksn), ksn };
    controller.restart({ ...controller.memory(), keys, counter: counterOf(wanted) });
    controller.send({ type: 'SET', settings: context.settings, sessionId: context.sessionId, choosesCipher: false });
    if (value.buffer === 'armed') controller.send({ type: 'ARM' });
  }

  /** Injects a spent reader again, under a new KSN unless one key is all that the POS has. Gives the commands. */
  reinject(): string[] {
    const reader = this.#reader;
    const { bdk, ipek } = partsOf(reader).options;
    if (!ipek) this.home[DEVICE_BYTE] = (this.home[DEVICE_BYTE] as number) + 1;
    const bodies: string[] = [];
    this.#wanted = undefined;
    converse(injectKeys({ bdk, ipek, ksn: toHex(this.home) }), (body) => {
      bodies.push(toHex(body));
      return reader.send(body);
    });
    return bodies;
  }
}
