import {
  DEVICE_RELEASE,
  INTERFACE_CLASS,
  PRODUCT_IDS,
  type UsbInterface,
  VENDOR_ID,
} from '../../../protocol/wire/descriptors.ts';

// The USB/IP protocol of the Linux kernel. Everything but a setup packet is high byte first.
const VERSION = 0x0111;
const REQUEST_LIST = 0x8005;
const REQUEST_IMPORT = 0x8003;
const SUBMIT = 1;
const UNLINK = 2;
const RETURN_SUBMIT = 3;
const RETURN_UNLINK = 4;
const OPERATION_BYTES = 8;
const BUS_ID_BYTES = 32;
const URB_HEADER_BYTES = 48;
const FULL_SPEED = 2;
const NOT_ISOCHRONOUS = 0xffffffff;
const LONGEST_TRANSFER = 65_536;

const IMPORT_STATUS = { ok: 0, busy: 2, noDevice: 4 } as const;
/** Negated Linux error numbers. */
export const URB_STATUS = { ok: 0, stall: -32, overflow: -75, unlinked: -104 } as const;

export class UsbIpError extends Error {}

export interface Urb {
  type: 'submit';
  sequence: number;
  toHost: boolean;
  endpoint: number;
  length: number;
  packets: number;
  setup: Buffer;
  data: Buffer;
}
export type Unlink = { type: 'unlink'; sequence: number; target: number };
export type Request = { type: 'list' } | { type: 'import'; busId: string } | Urb | Unlink;
type Parsed = { request: Request; size: number } | undefined;

/** What a connection starts with. Undefined until all of it is here. */
function parseOperation(bytes: Buffer): Parsed {
  if (bytes.length < OPERATION_BYTES) return undefined;
  const code = bytes.readUInt16BE(2);
  if (bytes.readUInt16BE(0) !== VERSION) throw new UsbIpError('it is not USB/IP 1.1.1');
  if (code === REQUEST_LIST) return { request: { type: 'list' }, size: OPERATION_BYTES };
  if (code !== REQUEST_IMPORT) throw new UsbIpError(`there is no operation ${code.toString(16)}`);
  const size = OPERATION_BYTES + BUS_ID_BYTES;
  const [busId = ''] = bytes.toString('latin1', OPERATION_BYTES, size).split('\0');
  return bytes.length < size ? undefined : { request: { type: 'import', busId }, size };
}

/** What follows an import. */
function parseUrb(bytes: Buffer): Parsed {
  if (bytes.length < URB_HEADER_BYTES) return undefined;
  const [command, sequence = 0, , direction = 0, endpoint = 0, target = 0, length = 0, , packets = 0] = Array.from(
    { length: 9 },
    (_, index) => bytes.readUInt32BE(4 * index),
  );
  if (command === UNLINK) return { request: { type: 'unlink', sequence, target }, size: URB_HEADER_BYTES };
  if (command !== SUBMIT || direction > 1 || endpoint > 15) throw new UsbIpError('a request is malformed');
  if (length > LONGEST_TRANSFER) throw new UsbIpError(`a transfer is over ${LONGEST_TRANSFER} bytes`);
  if (packets !== 0 && packets !== NOT_ISOCHRONOUS) throw new UsbIpError('the reader has no isochronous endpoint');
  const toHost = direction === 1;
  const size = URB_HEADER_BYTES + (toHost ? 0 : length);
  if (bytes.length < size) return undefined;
  const [setup, data] = [bytes.subarray(40, URB_HEADER_BYTES), bytes.subarray(URB_HEADER_BYTES, size)];
  return { request: { type: 'submit', sequence, toHost, endpoint, length, packets, setup, data }, size };
}

export const parseRequest = (bytes: Buffer, imported: boolean): Parsed => (imported ? parseUrb : parseOperation)(bytes);

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeInt32BE(value | 0, 4 * index);
  return bytes;
}

interface Exported {
  number: number;
  mode: UsbInterface;
}

export const busIdOf = (number: number): string => `1-${number}`;

function deviceRecord({ number, mode }: Exported): Buffer {
  const record = Buffer.alloc(312);
  record.write(`/securemag/usb1/${busIdOf(number)}`);
  record.write(busIdOf(number), 256);
  words(1, number + 1, FULL_SPEED, (VENDOR_ID << 16) | PRODUCT_IDS[mode], DEVICE_RELEASE << 16).copy(record, 288);
  // The configuration in use, the number of configurations and the number of interfaces.
  return record.fill(1, 309);
}

function operationReply(request: number, status: number, ...parts: Buffer[]): Buffer {
  return Buffer.concat([words((VERSION << 16) | (request & 0xff), status), ...parts]);
}

export function listReply(devices: Exported[]): Buffer {
  const records = devices.flatMap((device) => [deviceRecord(device), Buffer.of(...INTERFACE_CLASS, 0)]);
  return operationReply(REQUEST_LIST, 0, words(devices.length), ...records);
}

export function importReply(status: keyof typeof IMPORT_STATUS, device?: Exported): Buffer {
  return operationReply(REQUEST_IMPORT, IMPORT_STATUS[status], ...(device ? [deviceRecord(device)] : []));
}

/** The answer to an OUT transfer has a length and no data. */
export function submitReply(urb: Urb, status: number, data: Buffer): Buffer {
  const header = words(RETURN_SUBMIT, urb.sequence, 0, 0, 0, status, data.length, 0, urb.packets, 0, 0, 0);
  return urb.toHost ? Buffer.concat([header, data]) : header;
}

export function unlinkReply(sequence: number, status: number): Buffer {
  return words(RETURN_UNLINK, sequence, 0, 0, 0, status, 0, 0, 0, 0, 0, 0);
}
