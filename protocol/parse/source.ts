import { byteAt, hexByte, latin1, spacedHex } from '../bytes.ts';
import type { EditingSettings } from '../editing/formula.ts';
import { shorten, visible } from '../text.ts';
import type { HidInterface } from '../wire/hid-reports.ts';
import type { Field, FieldRole } from './decoded.ts';
import type { Keys } from './key-ring.ts';

export interface ScanOptions {
  /** Without it nothing is decrypted. */
  keys?: Keys | undefined;
  /** The kind of report that the input is made of, if that is known. */
  hid?: HidInterface | undefined;
  /** Whether to list each item's fields. Default true. */
  explain?: boolean | undefined;
}

/** Bytes to search, the same as text for the patterns, and how to read them. */
export interface Source extends ScanOptions {
  input: Buffer;
  text: string;
  /** The data editing settings that the messages read so far have shown. */
  editing: Partial<EditingSettings>;
}

/** A character beyond a byte becomes 1A. It would otherwise lose its high bits, and could pass for data. */
export function sourceOf(content: Buffer | string, { keys, hid, explain }: ScanOptions): Source {
  const text = typeof content === 'string' ? content.replace(/[^\0-\xff]/g, '\x1a') : content.toString('latin1');
  return { input: typeof content === 'string' ? latin1(text) : content, text, keys, hid, explain, editing: {} };
}

/** The same source, ending at `end`. */
export function upTo(source: Source, end: number): Source {
  return { ...source, input: source.input.subarray(0, end), text: source.text.slice(0, end) };
}

/** The byte at an offset, or the one that two typed digits there spell. It is 0 where there is none. */
export function byteOfWidth(input: Buffer, at: number, width: 1 | 2): number {
  if (width === 1) return byteAt(input, at);
  const digits = String.fromCharCode(byteAt(input, at), byteAt(input, at + 1));
  return /^[\da-f]{2}$/i.test(digits) ? Number.parseInt(digits, 16) : 0;
}

/** Longer than any field of a real message. */
const LONGEST_VALUE = 2048;

/** Walks through input and notes each field that it passes. */
export class FieldCursor {
  readonly fields: Field[] = [];
  readonly #input: Buffer;
  readonly #explain: boolean;
  /** Input characters for each binary byte: 2 where a keyboard typed them as hex. */
  readonly width: 1 | 2;
  position: number;

  /** Without `explain` it only reads, and leaves `fields` empty. */
  constructor(input: Buffer, position: number, explain = true, width: 1 | 2 = 1) {
    this.#input = input;
    this.#explain = explain;
    this.position = position;
    this.width = width;
  }

  /** The next bytes, without passing them. Past the end of the input, the result is short. */
  peek(count: number): Buffer {
    const slice = this.#input.subarray(this.position, this.position + count * this.width);
    return this.width === 1 ? slice : Buffer.from(slice.toString('latin1'), 'hex');
  }

  bytes(name: string, role: FieldRole, count: number, meaning: string | ((bytes: Buffer) => string)): Buffer {
    const bytes = this.peek(count);
    const start = this.#advance(count * this.width);
    if (this.#explain)
      this.#note(name, role, start, spacedHex(bytes), typeof meaning === 'string' ? meaning : meaning(bytes));
    return bytes;
  }

  byte(name: string, role: FieldRole, meaning: string | ((byte: number) => string)): number {
    const start = this.#advance(this.width);
    const byte = byteOfWidth(this.#input, start, this.width);
    if (this.#explain)
      this.#note(name, role, start, hexByte(byte), typeof meaning === 'string' ? meaning : meaning(byte));
    return byte;
  }

  text(name: string, role: FieldRole, count: number, meaning: string): string {
    const start = this.#advance(count);
    const text = this.#input.toString('latin1', start, this.position);
    if (this.#explain) this.#note(name, role, start, visible(shorten(text, LONGEST_VALUE)), meaning);
    return text;
  }

  #advance(length: number): number {
    const start = this.position;
    this.position = Math.max(Math.min(start + length, this.#input.length), start);
    return start;
  }

  #note(name: string, role: FieldRole, start: number, value: string, meaning: string): void {
    if (this.position > start) this.fields.push({ name, role, start, end: this.position, value, meaning });
  }
}

/** A stretch that is not looked into, as its only field. */
export function oneField(source: Source, start: number, end: number, name: string, meaning: string): Field[] {
  const cursor = new FieldCursor(source.input, start, source.explain);
  cursor.text(name, 'other', end - start, meaning);
  return cursor.fields;
}

/** What a sticky pattern matches at a position. */
export function matchAt(pattern: RegExp, text: string, position: number): string | undefined {
  pattern.lastIndex = position;
  return pattern.exec(text)?.[0];
}

/** A global pattern that matches where any of these does. */
export function anyOf(...patterns: (RegExp | string)[]): RegExp {
  return new RegExp(patterns.map((each) => (typeof each === 'string' ? each : each.source)).join('|'), 'g');
}
