import { latin1 } from '../../../protocol/bytes.ts';
import type { Parity, SerialFormat } from '../../../protocol/wire/serial.ts';
import { TelnetError } from './telnet.ts';

// RFC 2217, section 2. The server answers a command with its number plus 100.
export const COM_PORT_OPTION = 44;
const SIGNATURE = 0;
const SET_BAUDRATE = 1;
const SET_DATASIZE = 2;
const SET_PARITY = 3;
const SET_STOPSIZE = 4;
const SET_CONTROL = 5;
const NOTIFY_LINESTATE = 6;
const NOTIFY_MODEMSTATE = 7;
const SUSPEND = 8;
const RESUME = 9;
const SET_LINESTATE_MASK = 10;
const SET_MODEMSTATE_MASK = 11;
const PURGE_DATA = 12;
const ANSWER = 100;

const PARITY_CODES: Parity[] = ['none', 'odd', 'even', 'mark', 'space'];
const STOP_SIZES = [1, 2, 1.5];
const CLEAR_TO_SEND = 0x10;
const FASTEST_BAUD = 4_000_000;

/** SET-CONTROL: for each control, the value that asks for its state and the values that set it. */
const CONTROLS = {
  outboundFlow: { ask: 0, values: [1, 2, 3, 17, 19] },
  break: { ask: 4, values: [6, 5] },
  dtr: { ask: 7, values: [8, 9] },
  rts: { ask: 10, values: [11, 12] },
  inboundFlow: { ask: 13, values: [14, 15, 16, 18] },
};
const RTS_ON = 11;

/** The serial port that one client controls. A value of 0, or one that is not supported, reads the present one. */
export class ComPort {
  /** Until the client sets a value, the port matches the reader. */
  readonly format: Partial<SerialFormat> = {};
  suspended = false;
  /** pyserial opens a port by setting it up, purging its input, and last of all purging its output. */
  isSetUp = false;
  readonly #controls = new Map(Object.values(CONTROLS).map((control) => [control, control.values[0] as number]));
  #modemMask = 0xff;

  get rts(): boolean {
    return this.#controls.get(CONTROLS.rts) === RTS_ON;
  }

  modemState(): Buffer {
    return Buffer.of(NOTIFY_MODEMSTATE + ANSWER, CLEAR_TO_SEND & this.#modemMask);
  }

  /** Carries out a command, and gives the answer if it has one. */
  handle(command: number, data: Buffer, readerFormat: SerialFormat, purgeReceived: () => void): Buffer | undefined {
    const answer = (...bytes: number[]): Buffer => Buffer.of(command + ANSWER, ...bytes);
    if (command === SIGNATURE) return data.length === 0 ? answer(...latin1('securemag-emulator')) : undefined;
    if (command === NOTIFY_MODEMSTATE) return this.modemState();
    if (command === NOTIFY_LINESTATE) return answer(0);
    if (command === SUSPEND || command === RESUME) {
      this.suspended = command === SUSPEND;
      this.isSetUp = true;
      return undefined;
    }
    if (command > PURGE_DATA || data.length !== (command === SET_BAUDRATE ? 4 : 1))
      throw new TelnetError(`COM port command ${command} with ${data.length} bytes is not in RFC 2217`);
    const value = data.readUIntBE(0, data.length);
    if (command === SET_MODEMSTATE_MASK) this.#modemMask = value;
    if (command === PURGE_DATA && value & 1) purgeReceived();
    if (command === PURGE_DATA && value & 2) this.isSetUp = true;
    if (command >= SET_LINESTATE_MASK) return answer(value);
    if (command !== SET_CONTROL) return answer(...this.#line(command, value, readerFormat));
    const control = Object.values(CONTROLS).find(({ ask, values }) => value === ask || values.includes(value));
    // The RFC keeps the other values for future use.
    if (!control) return undefined;
    if (value !== control.ask) this.#controls.set(control, value);
    return answer(this.#controls.get(control) as number);
  }

  #line(command: number, value: number, readerFormat: SerialFormat): number[] {
    const [parity, stopBits] = [PARITY_CODES[value - 1], STOP_SIZES[value - 1]];
    if (command === SET_BAUDRATE && value >= 50 && value <= FASTEST_BAUD) this.format.baud = value;
    if (command === SET_DATASIZE && value >= 5 && value <= 8) this.format.dataBits = value;
    if (command === SET_PARITY && parity) this.format.parity = parity;
    if (command === SET_STOPSIZE && stopBits) this.format.stopBits = stopBits;
    const now = { ...readerFormat, ...this.format };
    if (command === SET_BAUDRATE) return [24, 16, 8, 0].map((shift) => (now.baud >> shift) & 0xff);
    if (command === SET_DATASIZE) return [now.dataBits];
    return [1 + (command === SET_PARITY ? PARITY_CODES.indexOf(now.parity) : STOP_SIZES.indexOf(now.stopBits))];
  }
}
