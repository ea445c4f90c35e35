import { latin1 } from '../bytes.ts';
import type { EditingSettings } from '../editing/formula.ts';
import type { HidInterface } from '../wire/hid-reports.ts';
import { type Field, FieldCursor } from './decoded.ts';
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

export function sourceOf(content: Buffer | string, { keys, hid, explain }: ScanOptions): Source {
  const [input, text] =
    typeof content === 'string' ? [latin1(content), content] : [content, content.toString('latin1')];
  return { input, text, keys, hid, explain, editing: {} };
}

/** The same source, ending at `end`. */
export function upTo(source: Source, end: number): Source {
  return { ...source, input: source.input.subarray(0, end), text: source.text.slice(0, end) };
}

/** A stretch that is not looked into, as its only field. */
export function oneField(
  { input, explain }: Source,
  start: number,
  end: number,
  name: string,
  meaning: string,
): Field[] {
  const cursor = new FieldCursor(input, start, explain);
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

/** Replaces each character beyond a byte with 1A. It would otherwise lose its high bits, and could pass for data. */
export function oneByteEach(text: string): string {
  return text.replace(/[^\0-\xff]/g, '\x1a');
}
