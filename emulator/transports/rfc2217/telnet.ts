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

export interface TelnetHandlers {
  data(bytes: Buffer): void;
  negotiate(verb: number, option: number): void;
  subnegotiate(bytes: Buffer): void;
}

export function escaped(bytes: Buffer): Buffer {
  return bytes.includes(IAC) ? Buffer.from([...bytes].flatMap((byte) => (byte === IAC ? [IAC, IAC] : [byte]))) : bytes;
}

export function subnegotiation(bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.of(IAC, SB), escaped(bytes), Buffer.of(IAC, SE)]);
}

/** Parts data from commands, in order, however the chunks fall. */
export class TelnetParser {
  readonly #handlers: TelnetHandlers;
  #afterIac = false;
  #verb: number | undefined;
  #sub: number[] | undefined;

  constructor(handlers: TelnetHandlers) {
    this.#handlers = handlers;
  }

  push(chunk: Buffer): void {
    const data: number[] = [];
    const flush = (): void => {
      if (data.length > 0) this.#handlers.data(Buffer.from(data.splice(0)));
    };
    for (const byte of chunk) {
      const verb = this.#verb;
      const isCommand = this.#afterIac && byte !== IAC;
      const isLiteral = verb === undefined && this.#afterIac === (byte === IAC);
      this.#afterIac = verb === undefined && byte === IAC && !this.#afterIac;
      this.#verb = undefined;
      if (isLiteral) (this.#sub ?? data).push(byte);
      else if (isCommand || verb !== undefined) {
        flush();
        this.#command(byte, verb);
      }
      if (this.#sub && this.#sub.length > LONGEST_SUBNEGOTIATION)
        throw new TelnetError(`a subnegotiation is over ${LONGEST_SUBNEGOTIATION} bytes`);
    }
    flush();
  }

  #command(byte: number, verb: number | undefined): void {
    if (verb !== undefined) {
      this.#handlers.negotiate(verb, byte);
      return;
    }
    const sub = this.#sub;
    if (byte < SE || (sub !== undefined) !== (byte === SE))
      throw new TelnetError(`the Telnet command ${byte} is out of place`);
    this.#sub = byte === SB ? [] : undefined;
    if (sub) this.#handlers.subnegotiate(Buffer.from(sub));
    else if (byte >= WILL) this.#verb = byte;
  }
}
