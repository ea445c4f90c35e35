import { OFF } from '../../../protocol/settings/table.ts';
import { byteMs, describeFormat, type SerialFormat } from '../../../protocol/wire/serial.ts';
import { type Cable, type Link, PATIENCE_MS } from '../../reader/cable.ts';
import { WALL_CLOCK } from '../../system/wall-clock.ts';
import type { SerialDevice } from './port.ts';

/** A host that never stops writing must not hold a swipe back for ever. */
const MOST_READS = 16;

export type Bridge = ReturnType<typeof bridgeTo>;

/** An open serial port. A cable does not tell whether a program is listening, so the port itself counts as the host. */
export function bridgeTo(cable: Cable, path: string, port: SerialDevice) {
  /** Oldest first. There are two where the reader is plugged in again before its last output has left. */
  let links: Link[] = [];
  let applied = { words: '', byteMs: 0 };
  let drain = { unsent: 0, since: 0 };
  let closed = false;

  /** A change waits for the bytes before it, such as the reply that agreed to it. Gives whether it is made. */
  const follow = (format: SerialFormat | undefined): boolean => {
    if (!format) return true;
    const rtsCts = cable.settings.handshake !== OFF;
    const words = describeFormat(format) + (rtsCts ? ' with RTS/CTS' : '');
    const before = applied.words;
    if (words === before) return true;
    if (before && port.unsent() > 0) return false;
    const complaint = port.configure({ ...format, rtsCts });
    applied = { words, byteMs: byteMs(format) };
    if (complaint) cable.log(`${path} did not take all of ${words}: ${complaint}`, 'error');
    else if (before) cable.log(`${path} is now at ${words}`);
    return true;
  };

  /** Whether the driver has sent everything, or has stopped sending. */
  const isDrained = (): boolean => {
    const unsent = port.unsent();
    if (unsent !== drain.unsent) drain = { unsent, since: WALL_CLOCK.now() };
    // Some drivers count a write as unsent until its last byte has left.
    return unsent === 0 || WALL_CLOCK.now() - drain.since > PATIENCE_MS + unsent * applied.byteMs;
  };

  const close = (): void => {
    closed = true;
    for (const link of links.splice(0)) link.close();
    port.close();
  };

  /** Passes on what has arrived. An unplugged reader hears nothing. Gives false once the port has gone. */
  const read = (): boolean => {
    for (let reads = 0; reads < MOST_READS && !closed; reads++) {
      const bytes = port.read();
      if (!bytes) return false;
      if (bytes.length === 0) break;
      links.at(-1)?.write(bytes);
    }
    return true;
  };

  follow(cable.port.serial);
  return {
    read,
    /** Puts the port on the line, unless it is there. */
    connect(): void {
      if (links.at(-1)?.listening) return;
      const link: Link = cable.connect<SerialFormat | undefined>({
        clock: WALL_CLOCK,
        label: (format) => format,
        offer: (bytes, format) => (links[0] === link && follow(format) ? port.write(bytes) : 0),
        hangUp() {
          links = links.filter((other) => other !== link);
        },
      });
      links.push(link);
      link.open();
    },

    hangUp(): void {
      for (const link of links) link.hangUp();
    },

    /** Catches up with the far end and with the reader's settings. Gives false once it has closed the port. */
    poll(): boolean {
      const gone = !read();
      if (gone) cable.log(`${path} has gone, and will be opened again when it is back`);
      const link = links.at(-1);
      if (gone || (!link && isDrained())) close();
      if (closed || !link) return !closed;
      // A null-modem cable brings the POS's RTS to our CTS.
      link.setRts(cable.settings.handshake === OFF || port.clearToSend());
      if (links.length === 1 && link.flow === 'idle' && cable.flow !== 'flowing') follow(cable.port.serial);
      return true;
    },
  };
}
