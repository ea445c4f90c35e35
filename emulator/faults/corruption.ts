import { byteAt, fromHex, hexByte, latin1, NO_BYTES, sumOf, xorOf } from '../../protocol/bytes.ts';
import type { Field } from '../../protocol/parse/decoded.ts';
import { explainReply } from '../../protocol/parse/messages.ts';
import { parseStream } from '../../protocol/parse/stream.ts';
import type { Random } from '../firmware/random.ts';
import type { Fault } from './fault-schema.ts';
import type { FaultType } from './fault-types.ts';
import type { Faults } from './faults.ts';

/** A swipe before its interface encodes it, or a reply with the body of its command. */
export interface Message {
  bytes: Buffer;
  command?: Buffer;
  typed: boolean;
  /** It travels in HID reports. Doubling all of it repeats those, as a host's HID stack can. */
  inReports?: boolean;
}

function findField({ bytes, command }: Message, wanted: string): Field | undefined {
  const fields = command
    ? explainReply(bytes, 0, command).fields
    : parseStream(bytes, {}).flatMap((item) => item.fields);
  const named = (field: Field): boolean => field.name.toLowerCase() === wanted;
  return (
    fields.find(named) ?? fields.find(({ role, name }) => role === wanted || name.toLowerCase().endsWith(` ${wanted}`))
  );
}

/** The offset that a fault aims at. Undefined where the message has no such field, or is too short. */
export function offsetIn(
  message: Message,
  { at, field }: Pick<Fault, 'at' | 'field'>,
  usual: (length: number) => number,
): number | undefined {
  const span = field ? findField(message, field) : { start: 0, end: message.bytes.length };
  if (!span) return undefined;
  const offset = at === undefined ? span.start + usual(span.end - span.start) : at + (at < 0 ? span.end : span.start);
  return offset >= 0 && offset < message.bytes.length ? offset : undefined;
}

function spliced(bytes: Buffer, at: number, removed: number, added: Buffer = NO_BYTES): Buffer {
  return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
}

const CHECK_FIELDS: Partial<Record<FaultType, Fault['field']>> = {
  'wrong-lrc': 'lrc',
  'wrong-checksum': 'checksum',
  'wrong-length': 'length',
};

/** A typed hex digit must stay one, or the frame would fail for another reason than the one that was asked for. */
function offByOne({ bytes, typed }: Message, at: number): Buffer {
  const digit = typed ? Number.parseInt(bytes.toString('latin1', at, at + 1), 16) : Number.NaN;
  const changed = Number.isNaN(digit) ? byteAt(bytes, at) ^ 1 : (digit ^ 1).toString(16).toUpperCase().charCodeAt(0);
  return spliced(bytes, at, 1, Buffer.of(changed));
}

/** Lengthens one of a secure frame's three tracks in its header alone, and makes the LRC and the checksum right again. */
function withWrongTrackLength(message: Message, { at = 0, length = 1 }: Fault): Buffer | undefined {
  const [track, start, checks] = [`track ${at + 1} length`, 'card type', 'lrc'].map((name) => findField(message, name));
  if (!track || !start || !checks) return undefined;
  const bytes = Buffer.from(message.bytes);
  const write = (offset: number, ...values: number[]): number =>
    (message.typed ? latin1(values.map((value) => hexByte(value & 0xff)).join('')) : Buffer.from(values)).copy(
      bytes,
      offset,
    );
  write(track.start, Number.parseInt(track.value, 16) + length);
  write(checks.start, xorOf(bytes, start.start, checks.start), sumOf(bytes, start.start, checks.start));
  return bytes;
}

/** A keyboard can only type what it has keys for. */
function noiseOf({ bytes, length = 4 }: Fault, typed: boolean, random: Random): Buffer {
  return bytes ? fromHex(bytes) : Buffer.from(random.bytes(length).map((byte) => (typed ? 0x21 + (byte % 94) : byte)));
}

function corruptedAt(at: number, { bytes, typed }: Message, fault: Fault, random: Random): Buffer {
  const { type, length = 1 } = fault;
  if (type === 'truncate') return bytes.subarray(0, at);
  if (type === 'duplicate') return spliced(bytes, at, 0, bytes.subarray(at, at + length));
  if (type === 'noise') return spliced(bytes, at, 0, noiseOf(fault, typed, random));
  if (type !== 'flip') return spliced(bytes, at, length);
  return spliced(bytes, at, 1, Buffer.of(byteAt(bytes, at) ^ (1 << (fault.bit ?? random.below(typed ? 4 : 8)))));
}

function usualOffset(type: FaultType, size: number, random: Random): number {
  if (type === 'lost-key' || type === 'noise') return 0;
  return type === 'truncate' ? size >> 1 : random.below(size);
}

function corrupted(message: Message, fault: Fault, random: Random): Buffer | undefined {
  const { bytes, typed } = message;
  const { type } = fault;
  if (type === 'wrong-track-length') return withWrongTrackLength(message, fault);
  const checkField = CHECK_FIELDS[type];
  if (checkField) {
    const at = offsetIn(message, { field: checkField }, (size) => (typed && size > 1 ? 1 : 0));
    return at === undefined ? undefined : offByOne(message, at);
  }
  if (fault.whole) return type === 'drop' ? NO_BYTES : Buffer.concat([bytes, bytes]);
  if (type === 'lost-key' && !typed) return undefined;
  const at = offsetIn(message, fault, (size) => usualOffset(type, size, random));
  return at === undefined ? undefined : corruptedAt(at, message, fault, random);
}

const CONTENT_FAULTS: FaultType[] = [
  'wrong-lrc',
  'wrong-checksum',
  'wrong-length',
  'wrong-track-length',
  'drop',
  'duplicate',
  'flip',
  'truncate',
  'noise',
  'lost-key',
];

/** The most that faults can make of one message, as it goes on the wire. */
const LONGEST_OUTPUT_BYTES = 512 * 1024;
/** No interface makes a message of this size too long, so a shorter one need not be encoded to find out. */
const SAFE_MESSAGE_BYTES = 4096;

/**
 * Applies the faults that change bytes. They act before `encode`, so reports and keystrokes stay whole. One that
 * would take the output past its limit is not applied.
 */
export function corrupt(
  message: Message,
  faults: Faults,
  encode: (bytes: Buffer) => Buffer,
): { bytes: Buffer; copies: number } {
  let { bytes } = message;
  let copies = 1;
  let full = false;
  faults.fire(CONTENT_FAULTS, message.command, (fault) => {
    const repeats = message.inReports && fault.type === 'duplicate' && fault.whole;
    const result = repeats ? bytes : corrupted({ ...message, bytes }, fault, faults.random);
    const count = repeats ? 2 * copies : copies;
    if (!result) return undefined;
    if (count > 1 || result.length > Math.max(bytes.length, SAFE_MESSAGE_BYTES)) {
      full ||= count * encode(result).length > LONGEST_OUTPUT_BYTES;
      if (full) return undefined;
    }
    return () => {
      bytes = result;
      copies = count;
    };
  });
  if (full) faults.report(`A fault was not applied, because a message is at most ${LONGEST_OUTPUT_BYTES / 1024} KiB`);
  return { bytes, copies };
}
