// RFC 854 and 855.
export const IAC = 255;
export const DONT = 254;
export const DO = 253;
export const WONT = 252;
export const WILL = 251;
const SB = 250;
const SE = 240;

const LONGEST_SUBNEGOTIATION = 256;

export class TelnetError extends Error {}

interface TelnetHandlers {
  data(bytes: Buffer): void;
  negotiate(verb: number, option: number): void;
  subnegotiate(bytes: Buffer): void;
}

/** Takes a byte, and gives the state that takes the next. */
type State = (byte: number) => State;

export function escaped(bytes: Buffer): Buffer {
  return bytes.includes(IAC) ? Buffer.from([...bytes].flatMap((byte) => (byte === IAC ? [IAC, IAC] : [byte]))) : bytes;
}

export function subnegotiation(bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.of(IAC, SB), escaped(bytes), Buffer.of(IAC, SE)]);
}

/** Gives the function that takes each chunk. It parts data from commands, in order, however the chunks fall. */
export function telnetParser(handlers: TelnetHandlers): (chunk: Buffer) => void {
  const data: number[] = [];
  let sub: number[] | undefined;
  const flush = (): void => {
    if (data.length > 0) handlers.data(Buffer.from(data.splice(0)));
  };
  const keep = (byte: number): State => {
    (sub ?? data).push(byte);
    if (sub && sub.length > LONGEST_SUBNEGOTIATION)
      throw new TelnetError(`a subnegotiation is over ${LONGEST_SUBNEGOTIATION} bytes`);
    return plain;
  };
  const plain: State = (byte) => (byte === IAC ? afterIac : keep(byte));
  const afterIac: State = (command) => {
    if (command === IAC) return keep(IAC);
    flush();
    if (command < SE || (sub !== undefined) !== (command === SE))
      throw new TelnetError(`the Telnet command ${command} is out of place`);
    if (sub) handlers.subnegotiate(Buffer.from(sub));
    sub = command === SB ? [] : undefined;
    if (command < WILL) return plain;
    return (option) => {
      handlers.negotiate(command, option);
      return plain;
    };
  };
  let state = plain;
  return (chunk) => {
    for (const byte of chunk) state = state(byte);
    flush();
  };
}
