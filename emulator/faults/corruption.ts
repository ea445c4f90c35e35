import { byteAt, fromHex } from '../../protocol/bytes.ts';
import { byteIn, type Encoded, type FieldName, spanOf, spliced, withByte, withChecks } from '../../protocol/spans.ts';
import type { Random } from '../firmware/random.ts';
import type { Fault } from './fault-options.ts';
import type { FaultType } from './fault-types.ts';
import type { Faults, Subject } from './faults.ts';

/** A swipe before its interface encodes it, or a reply. */
export interface Message extends Encoded {
  subject: Subject;
  typed?: boolean;
  /** It travels in HID reports. Doubling all of it repeats those, as a host's HID stack can. */
  inReports?: boolean;
  /** How many times its reports are sent. Default 1. */
  copies?: number;
}

type Aim = { at?: number | undefined; field?: FieldName | undefined };

/** The offset that a fault aims at. Undefined where the message has no such field, or the offset is outside it. */
export function offsetIn(message: Encoded, { at, field }: Aim, usual: (size: number) => number): number | undefined {
  const span = field ? spanOf(message, field) : { start: 0, end: message.bytes.length };
  if (!span) return undefined;
  const offset = at === undefined ? span.start + usual(span.end - span.start) : at + (at < 0 ? span.end : span.start);
  // A field that comes once for each track reaches to the end of its last one.
  const { end } = message.spans.findLast((each) => field && each.field === field) ?? span;
  return offset >= span.start && offset < end ? offset : undefined;
}

const CHECK_FIELDS: Partial<Record<FaultType, Fault['field']>> = {
  'wrong-lrc': 'lrc',
  'wrong-checksum': 'checksum',
  'wrong-length': 'length',
};

/** Lengthens one of a secure frame's three tracks in its header alone, and makes the LRC and the checksum right again. */
function withWrongTrackLength(message: Message, { at = 0, length = 1 }: Fault): Encoded | undefined {
  const span = spanOf(message, 'track-length', at);
  return span && withChecks(withByte(message, span, byteIn(message, span) + length));
}

/** A keyboard can only type what it has keys for. */
function noiseOf({ bytes, length = 4 }: Fault, typed: boolean, random: Random): Buffer {
  return bytes ? fromHex(bytes) : Buffer.from(random.bytes(length).map((byte) => (typed ? 0x21 + (byte % 94) : byte)));
}

function corruptedAt(at: number, message: Message, fault: Fault, random: Random): Encoded {
  const { bytes, spans, typed = false } = message;
  const { type, length = 1 } = fault;
  if (type === 'truncate') return spliced(message, at, bytes.length - at);
  if (type === 'duplicate') return spliced(message, at, 0, bytes.subarray(at, at + length));
  if (type === 'noise') return spliced(message, at, 0, noiseOf(fault, typed, random));
  if (type !== 'flip') return spliced(message, at, length);
  const flipped = byteAt(bytes, at) ^ (1 << (fault.bit ?? random.below(typed ? 4 : 8)));
  return { bytes: Buffer.from(bytes).fill(flipped, at, at + 1), spans };
}

function usualOffset(type: FaultType, size: number, random: Random): number {
  if (type === 'lost-key' || type === 'noise') return 0;
  return type === 'truncate' ? size >> 1 : random.below(size);
}

/** Under `keepChecks`, a byte that is drawn by chance must be one that the checks cover, or mending them could undo it. */
function aimOf(fault: Fault, message: Message): Aim {
  const { type, at, field, keepChecks } = fault;
  const isDrawn = (type === 'flip' || type === 'drop' || type === 'duplicate') && at === undefined && !field;
  return keepChecks && isDrawn
    ? { field: (['cipher', 'checked'] as const).find((name) => spanOf(message, name)) }
    : fault;
}

function corrupted(message: Message, fault: Fault, random: Random): Encoded | undefined {
  const { bytes, typed } = message;
  const { type } = fault;
  if (type === 'wrong-track-length') return withWrongTrackLength(message, fault);
  const checkField = CHECK_FIELDS[type];
  if (checkField) {
    const span = spanOf(message, checkField);
    return span && withByte(message, span, byteIn(message, span) ^ 1);
  }
  if (fault.whole)
    return type === 'drop' ? spliced(message, 0, bytes.length) : spliced(message, bytes.length, 0, bytes);
  if (type === 'lost-key' && !typed) return undefined;
  const at = offsetIn(message, aimOf(fault, message), (size) => usualOffset(type, size, random));
  return at === undefined ? undefined : corruptedAt(at, message, fault, random);
}

/** Undefined where the fault would change nothing, as when right checks undo it. */
function changed(message: Message, fault: Fault, random: Random): Encoded | undefined {
  const result = corrupted(message, fault, random);
  if (!result || !fault.keepChecks) return result;
  const checked = withChecks(result);
  return checked.bytes.equals(message.bytes) ? undefined : checked;
}

const BYTE_FAULTS: FaultType[] = ['drop', 'duplicate', 'flip', 'truncate', 'noise', 'lost-key'];
const CHECK_FAULTS = Object.keys(CHECK_FIELDS) as FaultType[];
const CONTENT_FAULTS: FaultType[] = [...BYTE_FAULTS, ...CHECK_FAULTS, 'wrong-track-length'];

/** The most that faults can make of one message, as it goes on the wire. */
const LONGEST_OUTPUT_BYTES = 512 * 1024;
/** No interface makes a message of this size too long, so a shorter one need not be encoded to find out. */
const SAFE_MESSAGE_BYTES = 4096;

/**
 * Applies the faults that change bytes. They act before `encode`, so reports and keystrokes stay whole. One that
 * would take the output past its limit is not applied.
 */
export function corrupt(message: Message, faults: Faults, encode = (bytes: Buffer): Buffer => bytes): Message {
  let current = message;
  let full = false;
  faults.fire(CONTENT_FAULTS, message.subject, (fault) => {
    const repeats = message.inReports && fault.type === 'duplicate' && fault.whole;
    const result = repeats ? current : changed(current, fault, faults.random);
    const copies = (current.copies ?? 1) * (repeats ? 2 : 1);
    if (!result) return undefined;
    if (copies > 1 || result.bytes.length > Math.max(current.bytes.length, SAFE_MESSAGE_BYTES)) {
      full ||= copies * encode(result.bytes).length > LONGEST_OUTPUT_BYTES;
      if (full) return undefined;
    }
    return () => {
      current = { ...current, ...result, copies };
    };
  });
  if (full) faults.report(`A fault was not applied, because a message is at most ${LONGEST_OUTPUT_BYTES / 1024} KiB`);
  return current;
}
