import { byteAt, hexByte, latin1, NO_BYTES, sumOf, xorOf } from './bytes.ts';

export type FieldName =
  | 'stx'
  | 'length'
  | 'header'
  | 'track-length'
  | 'masked'
  | 'clear'
  | 'cipher'
  | 'session-id'
  | 'hash'
  | 'serial'
  | 'ksn'
  | 'lrc'
  | 'checksum'
  | 'etx'
  /** A swipe inside a reply or a report. */
  | 'swipe'
  /** The bytes that the next LRC and checksum cover. */
  | 'checked';

/** How a keyboard types a field: two digits for each byte, in this case. */
export type HexCase = 'upper' | 'lower';

/** A piece of a message, as an encoder lays it out. Text has one character for each byte. */
export interface Part {
  field?: FieldName | undefined;
  content: string | readonly Part[];
  hex?: HexCase | undefined;
}

/** Where a field lies in a message's bytes. */
export interface Span {
  field: FieldName;
  start: number;
  end: number;
  hex?: HexCase | undefined;
}

export interface Encoded {
  bytes: Buffer;
  spans: readonly Span[];
}

export function part(field: FieldName | undefined, content: Part['content'] | Buffer): Part {
  return { field, content: Buffer.isBuffer(content) ? content.toString('latin1') : content };
}

export function lengthOf(parts: readonly Part[]): number {
  let length = 0;
  for (const { content } of parts) length += typeof content === 'string' ? content.length : lengthOf(content);
  return length;
}

function writeByte(bytes: Buffer, { start, hex }: Span, value: number): void {
  const digits = hex && hexByte(value & 0xff);
  if (digits) bytes.write(hex === 'lower' ? digits.toLowerCase() : digits, start, 'latin1');
  else bytes[start] = value;
}

/** The spans must be in the order of their ends, since a reply's LRC covers the checks of the swipe in it. */
function fillChecks(bytes: Buffer, spans: readonly Span[]): Buffer {
  let checked: Span | undefined;
  for (const span of spans) {
    const { field, start, end, hex } = span;
    if (field === 'checked') checked = span;
    else if (checked && (field === 'lrc' || field === 'checksum') && end - start === (hex ? 2 : 1))
      writeByte(bytes, span, (field === 'lrc' ? xorOf : sumOf)(bytes, checked.start, checked.end));
  }
  return bytes;
}

function joined(before: string, parts: readonly Part[], spans: Span[]): string {
  let text = before;
  for (const { field, content, hex } of parts) {
    const start = text.length;
    text = typeof content === 'string' ? text + content : joined(text, content, spans);
    if (field && text.length > start) spans.push({ field, start, end: text.length, hex });
  }
  return text;
}

/** Joins the parts, notes where each field lies, and works out each LRC and checksum that follows a `checked` part. */
export function encode(parts: readonly Part[]): Encoded {
  const spans: Span[] = [];
  const bytes = latin1(joined('', parts, spans));
  return { bytes: fillChecks(bytes, spans), spans };
}

export function spanOf({ spans }: Encoded, field: FieldName, nth = 0): Span | undefined {
  return spans.filter((span) => span.field === field)[nth];
}

/** Replaces some bytes. The spans move with the bytes that they name, and one that is left empty goes. */
export function spliced({ bytes, spans }: Encoded, at: number, removed: number, added: Buffer = NO_BYTES): Encoded {
  const moved = (offset: number): number =>
    offset >= at + removed ? offset - removed + added.length : Math.min(offset, at + added.length);
  return {
    bytes: Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]),
    spans: spans
      .map((span) => ({ ...span, start: moved(span.start), end: span.end <= at ? span.end : moved(span.end) }))
      .filter(({ start, end }) => end > start),
  };
}

/** The message with its LRCs and checksums made right. A card's own LRC character is data, and stays. */
export function withChecks({ bytes, spans }: Encoded): Encoded {
  const inOrder = spans.toSorted((left, right) => left.end - right.end);
  return { bytes: fillChecks(Buffer.from(bytes), inOrder), spans };
}

/** The first byte of a field. */
export function byteIn({ bytes }: Encoded, { start, hex }: Span): number {
  return hex ? Number.parseInt(bytes.toString('latin1', start, start + 2), 16) : byteAt(bytes, start);
}

export function withByte({ bytes, spans }: Encoded, span: Span, value: number): Encoded {
  const message = { bytes: Buffer.from(bytes), spans };
  writeByte(message.bytes, span, value);
  return message;
}
