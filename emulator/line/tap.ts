import type { LineParts } from './parts.ts';
import type { Recipient } from './queue.ts';
import type { LinkOwner } from './receiver.ts';

/** Hears all output just when a host would, but counts as none. It stays on the line through an unplug. */
interface Eavesdropper {
  /** `last` marks the end of a message. `command` is the body that a reply answers. */
  receive(bytes: Buffer, about: { kind: 'swipe' | 'reply'; last: boolean; command: Buffer | undefined }): void;
  /** The rest of a message, or all of one that was queued, will never come. */
  cut(): void;
}

/** `write` takes one whole frame, which is the operator's and is answered over the line. */
type Tap = { write(framed: Buffer): void; close(): void };

export function addTap({ line, dispatcher }: LineParts & { line: LinkOwner }, listener: Eavesdropper): Tap {
  const tap: Recipient = {
    passive: true,
    deliver(bytes, { transmission: { kind, command }, last }) {
      dispatcher.call(() => listener.receive(bytes, { kind: kind === 'swipe' ? kind : 'reply', last, command }));
    },
    drop: () => dispatcher.call(() => listener.cut()),
  };
  line.output.taps.add(tap);
  return {
    write: (framed) => dispatcher.runDetached(() => line.available && line.replies.toFrame(framed)),
    close: () => line.output.taps.delete(tap),
  };
}
