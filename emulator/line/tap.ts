import type { Transmission } from '../faults/transmission.ts';
import type { LineDispatcher } from './parts.ts';
import type { Recipient } from './queue.ts';

/** Hears all output just when a host would, but counts as none. It stays on the line through an unplug. */
export interface Eavesdropper {
  /** `last` marks the end of a message. `command` is the body that a reply answers. */
  receive(bytes: Buffer, about: { kind: 'swipe' | 'reply'; last: boolean; command: Buffer | undefined }): void;
  /** The rest of a message, or all of one that was queued, will never come. */
  cut(): void;
}

export class Tap implements Recipient {
  readonly passive = true;
  readonly #listener: Eavesdropper;
  readonly #dispatcher: LineDispatcher;
  readonly #left = new WeakMap<Transmission, number>();

  constructor(listener: Eavesdropper, dispatcher: LineDispatcher) {
    this.#listener = listener;
    this.#dispatcher = dispatcher;
  }

  expect(transmission: Transmission): void {
    this.#left.set(transmission, transmission.output.bytes.length);
  }

  deliver(bytes: Buffer, transmission: Transmission): void {
    const left = (this.#left.get(transmission) as number) - bytes.length;
    this.#left.set(transmission, left);
    const [kind, { command }] = [transmission.kind === 'swipe' ? 'swipe' : 'reply', transmission] as const;
    this.#dispatcher.call(() => this.#listener.receive(bytes, { kind, last: left === 0, command }));
  }

  drop(): void {
    this.#dispatcher.call(() => this.#listener.cut());
  }
}
