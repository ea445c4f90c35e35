import type { Socket } from 'node:net';
import { checkKnownOptions } from '../../../protocol/options.ts';
import type { SerialFormat } from '../../../protocol/wire/serial.ts';
import { type Cable, type Endpoint, type Link, UNREAD_LIMIT_BYTES } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { RUNNING_CLOCK, WALL_CLOCK } from '../../system/wall-clock.ts';
import type { Listener } from '../listener.ts';
import { cableFor } from '../needs.ts';
import { LISTEN_OPTIONS, type ListenOptions } from '../options.ts';
import { listenForHosts } from '../socket-hosts.ts';
import { COM_PORT_OPTION, ComPort } from './com-port.ts';
import { DO, DONT, escaped, IAC, subnegotiation, TelnetError, telnetParser, WILL, WONT } from './telnet.ts';

const BINARY = 0;
const SUPPRESS_GO_AHEAD = 3;
const SUPPORTED = [BINARY, SUPPRESS_GO_AHEAD, COM_PORT_OPTION];

/** A client that is setting its port up may still purge it. One that does not say when it is done must fall quiet. */
const QUIET_BEFORE_SETUP_MS = 400;
const QUIET_DURING_SETUP_MS = 1000;
/** pyserial sees the answer to its last purge up to 50 ms late, and its caller may then purge once more. */
const QUIET_AFTER_SETUP_MS = 150;
/** pyserial throws away what its caller has not read when the connection ends, so the end comes this long after. */
const LAST_READ_MS = 500;

function accept(socket: Socket, plain: Endpoint, join: (endpoint: Endpoint) => Link, cable: Cable): void {
  // What waits for a client that is still opening has not reached its port, so no purge can touch it.
  const purge = (): void => void (link.state === 'opening' || link.purge());
  const port = new ComPort();
  let lastDataAt = Number.NEGATIVE_INFINITY;
  const link: Link = join({
    clock: plain.clock,
    offer(bytes) {
      if (port.suspended || plain.offer(escaped(bytes)) === 0) return 0;
      lastDataAt = WALL_CLOCK.now();
      return bytes.length;
    },
    hangUp() {
      const ms = socket.readableEnded ? 0 : lastDataAt + LAST_READ_MS - WALL_CLOCK.now();
      if (ms > 0) WALL_CLOCK.after(ms, plain.hangUp, true);
      else plain.hangUp();
    },
    serialFormat: () => port.format,
  });
  link.openAfter(QUIET_BEFORE_SETUP_MS, RUNNING_CLOCK);
  socket.on('close', cable.watch({ beforeSwipe: () => port.isSetUp && link.open() }));
  // A client that has ended its side can never resume.
  socket.on('end', () => port.suspended && socket.destroy());

  // Commands bypass the line, so that a purge or an overrun loses data only.
  const say = (bytes: Buffer): void => {
    if (socket.writableLength > UNREAD_LIMIT_BYTES / 16)
      throw new TelnetError('it does not read the answers to its commands');
    if (socket.writable) socket.write(bytes);
  };
  const tell = (answer: Buffer): void => say(subnegotiation(Buffer.concat([Buffer.of(COM_PORT_OPTION), answer])));
  /** Answering only a change is what keeps Telnet negotiation from looping. */
  const agreed = new Set<string>();
  const offer = (yes: number, option: number, wanted: boolean): void => {
    const name = `${yes} ${option}`;
    const supported = SUPPORTED.includes(option);
    if (supported ? agreed.has(name) === wanted : !wanted) return;
    if (supported && wanted) agreed.add(name);
    else agreed.delete(name);
    say(Buffer.of(IAC, agreed.has(name) ? yes : yes === WILL ? WONT : DONT, option));
    if (option === COM_PORT_OPTION && yes === DO && wanted) tell(port.modemState());
  };
  offer(WILL, BINARY, true);
  offer(DO, BINARY, true);

  const parse = telnetParser({
    data: (bytes) => link.write(bytes),
    negotiate: (verb, option) => offer(verb === DO || verb === DONT ? WILL : DO, option, verb === DO || verb === WILL),
    subnegotiate(bytes) {
      const [option, command] = bytes;
      if (option !== COM_PORT_OPTION) return;
      if (command === undefined) throw new TelnetError('a COM port command is empty');
      const answer = port.handle(command, bytes.subarray(2), cable.port.serial as SerialFormat, purge);
      // A suspend holds back commands as well as data.
      if (port.suspended && !socket.writableCorked) socket.cork();
      if (!port.suspended && socket.writableCorked) socket.uncork();
      if (answer) tell(answer);
      link.flush();
      link.setRts(port.rts);
    },
  });
  socket.on('data', (chunk) => {
    try {
      parse(chunk);
      link.openAfter(port.isSetUp ? QUIET_AFTER_SETUP_MS : QUIET_DURING_SETUP_MS, RUNNING_CLOCK);
    } catch (error) {
      if (!(error instanceof TelnetError)) throw error;
      cable.log(`Closed an RFC 2217 connection: ${error.message}`);
      socket.destroy();
    }
  });
}

/** Serves the serial port over Telnet, with the parity, data bits and RTS that a pty cannot carry. */
export async function serveRfc2217(reader: Reader, options: ListenOptions = {}): Promise<Listener> {
  const address = checkKnownOptions(LISTEN_OPTIONS, options, 'serveRfc2217');
  const cable = cableFor('serial', reader);
  return listenForHosts(cable, address, 'RFC 2217', (...connection) => accept(...connection, cable));
}
