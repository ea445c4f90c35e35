import { NO_BYTES } from '../../../protocol/bytes.ts';
import { closeHandle, INVALID_HANDLE, kernel32, lastError, WORD, windowsError } from '../../system/win32.ts';
import { type PortSettings, READ_BYTES, type SerialDevice } from './port.ts';

const GENERIC_READ_AND_WRITE = 0xc0000000;
const OPEN_EXISTING = 3;
const FILE_FLAG_OVERLAPPED = 0x40000000;
const ERROR_IO_INCOMPLETE = 996;
const ERROR_IO_PENDING = 997;
const MS_CTS_ON = 0x10;
const MOST_PORTS = 256;
const IN_USE = 'another program has it open';
const CAUSES: Record<string, string> = { ENOENT: 'there is no such port', EPERM: IN_USE, EBUSY: IN_USE };

/** Offsets in the DCB structure, and the bits of its flags. */
const DCB = { bytes: 28, baud: 4, flags: 8, dataBits: 18, parity: 19, stopBits: 20 };
const FLAG = { binary: 0x1, ctsFlow: 0x4, dtrOn: 0x10, rtsOn: 0x1000, rtsHandshake: 0x2000 };
const PARITY = { none: 0, odd: 1, even: 2, mark: 3, space: 4 };
/** COMMTIMEOUTS with which a read gives at once what has arrived, and a write may take for ever. */
const NO_WAITING = Uint32Array.of(0xffffffff, 0, 0, 0, 0);

function applyTo(dcb: Buffer, { baud, dataBits, parity, stopBits, rtsCts }: PortSettings): void {
  const flow = rtsCts ? FLAG.ctsFlow | FLAG.rtsHandshake : FLAG.rtsOn;
  dcb.writeUInt32LE(baud, DCB.baud);
  dcb.writeUInt32LE(FLAG.binary | FLAG.dtrOn | flow, DCB.flags);
  dcb[DCB.dataBits] = dataBits;
  dcb[DCB.parity] = PARITY[parity];
  dcb[DCB.stopBits] = stopBits === 2 ? 2 : 0;
}

/** Overlapped reads or writes, one at a time. Windows keeps the addresses of its buffers until each has ended. */
class Transfer {
  readonly bytes = Buffer.alloc(READ_BYTES);
  readonly #overlapped = Buffer.alloc(3 * WORD + 8);
  readonly #event = kernel32('intptr_t CreateEventW(void *, int, int, void *)')(null, 1, 0, null);
  readonly #port: number;
  readonly #call: 'ReadFile' | 'WriteFile';
  pending = false;

  constructor(port: number, call: 'ReadFile' | 'WriteFile') {
    if (!this.#event) throw windowsError('CreateEventW');
    this.#port = port;
    this.#call = call;
  }

  start(count: number): boolean {
    const call = kernel32(`int ${this.#call}(intptr_t, void *, uint32_t, void *, void *)`);
    this.#overlapped.fill(0).writeUInt32LE(this.#event, 2 * WORD + 8);
    this.pending =
      call(this.#port, this.bytes, count, null, this.#overlapped) !== 0 || lastError() === ERROR_IO_PENDING;
    return this.pending;
  }

  /** The bytes moved, which are 0 while it is still pending. Undefined where it failed. */
  finish(wait = false): number | undefined {
    if (!this.pending) return 0;
    const count = new Uint32Array(1);
    const result = kernel32('int GetOverlappedResult(intptr_t, void *, void *, int)');
    const done = result(this.#port, this.#overlapped, count, Number(wait)) !== 0;
    this.pending = !done && lastError() === ERROR_IO_INCOMPLETE;
    return done || this.pending ? count[0] : undefined;
  }

  close(): void {
    this.finish(true);
    closeHandle(this.#event);
  }
}

export function listWindowsPorts(): string[] {
  const query = kernel32('uint32_t QueryDosDeviceW(str16, void *, uint32_t)');
  const target = new Uint16Array(1024);
  const names = Array.from({ length: MOST_PORTS }, (_, index) => `COM${index + 1}`);
  return names.filter((name) => query(name, target, target.length) > 0);
}

export function openWindowsPort(name: string): SerialDevice {
  // Only COM1 to COM9 can be opened without this prefix.
  const path = name.startsWith('\\\\') ? name : `\\\\.\\${name.replace(/:$/, '')}`;
  const create = kernel32('intptr_t CreateFileW(str16, uint32_t, uint32_t, void *, uint32_t, uint32_t, void *)');
  const port = create(path, GENERIC_READ_AND_WRITE, 0, null, OPEN_EXISTING, FILE_FLAG_OVERLAPPED, null);
  if (port === INVALID_HANDLE) {
    const { code = '', message } = windowsError('CreateFileW');
    throw new Error(CAUSES[code] ?? message);
  }
  const comm = (call: string, data: ArrayBufferView): boolean =>
    kernel32(`int ${call}(intptr_t, void *)`)(port, data) !== 0;
  const dcb = Buffer.alloc(DCB.bytes);
  dcb.writeUInt32LE(DCB.bytes);
  if (!comm('GetCommState', dcb) || !comm('SetCommTimeouts', NO_WAITING)) {
    closeHandle(port);
    throw new Error('it is not a serial port');
  }
  const [input, output] = [new Transfer(port, 'ReadFile'), new Transfer(port, 'WriteFile')];
  let failed = false;
  let writing = 0;
  const unsent = (): number => {
    if (output.finish() === undefined) failed = true;
    // COMSTAT: flags, then the lengths of the input and output queues.
    const status = new Uint32Array(3);
    const known = kernel32('int ClearCommError(intptr_t, void *, void *)')(port, null, status);
    return Math.max(output.pending ? writing : 0, known && (status[2] ?? 0));
  };

  return {
    configure(settings) {
      applyTo(dcb, settings);
      return comm('SetCommState', dcb) ? undefined : windowsError('SetCommState').message;
    },
    read() {
      const count = input.pending || input.start(READ_BYTES) ? input.finish() : undefined;
      if (count === undefined || failed) return undefined;
      return count > 0 && !input.pending ? Buffer.from(input.bytes.subarray(0, count)) : NO_BYTES;
    },
    write(bytes) {
      if (output.finish() === undefined) failed = true;
      if (failed || output.pending) return 0;
      writing = bytes.copy(output.bytes);
      failed = !output.start(writing);
      return failed ? 0 : writing;
    },
    unsent,
    clearToSend() {
      const lines = new Uint32Array(1);
      return !comm('GetCommModemStatus', lines) || ((lines[0] ?? 0) & MS_CTS_ON) !== 0;
    },
    close() {
      kernel32('int CancelIo(intptr_t)')(port);
      input.close();
      output.close();
      closeHandle(port);
    },
  };
}
