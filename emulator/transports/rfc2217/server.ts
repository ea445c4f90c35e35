import type { Socket } from 'node:net';
import { SecureMagError } from '../../../protocol/errors.ts';
import type { SerialFormat } from '../../../protocol/wire/serial.ts';
import type { WiredReader } from '../../line/wired-reader.ts';
import { type Listener, type ListenOptions, listenForSockets, socketOutbox } from '../listener.ts';
import { UNREAD_LIMIT_BYTES } from '../outbox.ts';
import { connectSocket } from '../tcp.ts';
import { COM_PORT_OPTION, ComPort, purgesReceived } from './com-port.ts';
import { DO, DONT, escaped, IAC, subnegotiation, TelnetError, TelnetParser, WILL, WONT } from './telnet.ts';

const BINARY = 0;
const SUPPRESS_GO_AHEAD = 3;
const SUPPORTED = [BINARY, SUPPRESS_GO_AHEAD, COM_PORT_OPTION];

function accept(socket: Socket, reader: WiredReader): void {
  const port = new ComPort(() => reader.port.serial as SerialFormat);
  const outbox = socketOutbox(socket, reader, () => port.suspended);
  const connection = connectSocket(socket, reader, outbox, {
    receive: (bytes, { apart }) => outbox.push(escaped(bytes), apart),
    serialFormat: () => port.format,
  });
  if (!connection) return;

  // Commands bypass the outbox, so that a purge or an overrun loses data only.
  const say = (bytes: Buffer): void => {
    if (socket.writableLength > UNREAD_LIMIT_BYTES / 16)
      throw new TelnetError('it does not read the answers to its commands');
    socket.write(bytes);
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

  const parser = new TelnetParser({
    data: (bytes) => connection.write(bytes),
    negotiate: (verb, option) => offer(verb === DO || verb === DONT ? WILL : DO, option, verb === DO || verb === WILL),
    subnegotiate(bytes) {
      const [option, command] = bytes;
      if (option !== COM_PORT_OPTION) return;
      if (command === undefined) throw new TelnetError('a COM port command is empty');
      const answer = port.handle(command, bytes.subarray(2));
      if (purgesReceived(command, bytes.subarray(2))) outbox.clear();
      // A suspend holds back commands as well as data.
      if (port.suspended && !socket.writableCorked) socket.cork();
      if (!port.suspended && socket.writableCorked) socket.uncork();
      if (answer) tell(answer);
      outbox.flush();
      connection.setRts(port.rts);
    },
  });
  socket.on('data', (chunk) => {
    try {
      parser.push(chunk);
    } catch (error) {
      if (!(error instanceof TelnetError)) throw error;
      reader.events.emit({ type: 'line', message: `Closed an RFC 2217 connection: ${error.message}` });
      socket.destroy();
    }
  });
}

/** Serves the serial port over Telnet, with the parity, data bits and RTS that a pty cannot carry. */
export async function serveRfc2217(reader: WiredReader, options: ListenOptions = {}): Promise<Listener> {
  if (!reader.port.serial) {
    throw new SecureMagError(
      'BAD_OPTION',
      `RFC 2217 is a serial port, and this reader is ${reader.port.name}`,
      'Use the rs232 interface, or TCP.',
    );
  }
  return listenForSockets(options, 'RFC 2217', (socket) => accept(socket, reader));
}
