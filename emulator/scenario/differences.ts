import { byteAt, STATUS_WORDS, spacedHex, tryHex } from '../../protocol/bytes.ts';
import type { Decoded } from '../../protocol/parse/decoded.ts';
import type { ParseOptions } from '../../protocol/parse/options.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import { shorten, visible } from '../../protocol/text.ts';

export interface Difference {
  field: string;
  expected: string;
  actual: string;
}

/** Bytes to expect. Undefined stands for any byte. */
export type Pattern = (number | undefined)[];

export function parsePattern(text: string): Pattern {
  return text.split('??').flatMap((part, index) => [...(index > 0 ? [undefined] : []), ...(tryHex(part) ?? [])]);
}

function shown(value: unknown): string {
  if (value === null || value === undefined) return 'none';
  return visible(Array.isArray(value) ? `[${value.join(', ')}]` : String(value));
}

/** Compares the fields that are expected, and no others. */
export function fieldDifferences(prefix: string, expected: object, actual: object): Difference[] {
  return Object.entries(expected)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ({ field: prefix + key, expected: shown(value), actual: shown(Reflect.get(actual, key)) }))
    .filter((difference) => difference.expected !== difference.actual);
}

/** A reply is plain bytes, whatever the interface. */
function itemsOf(bytes: Buffer, options: ParseOptions): Decoded[] {
  return parseWire(bytes, byteAt(bytes, 0) in STATUS_WORDS ? { ...options, interface: 'rs232' } : options).items;
}

/** The bytes, and in a few words what they are. */
function described(bytes: Buffer, items: Decoded[]): string {
  if (bytes.length === 0) return 'silence';
  const words = items.flatMap((item) => (item.kind === 'junk' ? [] : item.kind === 'swipe' ? 'a swipe' : item.summary));
  const meaning = words.length > 0 ? ` (${shorten(words.join('; '), 100)})` : '';
  return shorten(spacedHex(bytes), 150) + meaning;
}

function fieldsOf(items: Decoded[]): Map<string, string> {
  const named = new Map<string, string>();
  const seen = new Map<string, number>();
  for (const { name, value, meaning, role } of items.flatMap((item) => item.fields)) {
    const count = (seen.get(name) ?? 0) + 1;
    seen.set(name, count);
    const explained = name === 'value' || (role === 'header' && name !== 'length') ? `${value} (${meaning})` : value;
    named.set(count > 1 ? `${name} #${count}` : name, shorten(explained, 120));
  }
  return named;
}

/** The whole output, then each field that the decoder finds to differ. */
export function byteDifferences(pattern: Pattern, actual: Buffer, options: ParseOptions): Difference[] {
  const expected = Buffer.from(pattern.map((byte, index) => byte ?? actual[index] ?? 0));
  if (expected.equals(actual)) return [];
  const [expectedItems, actualItems] = [itemsOf(expected, options), itemsOf(actual, options)];
  const first = [...expected, -1].findIndex((byte, index) => byte !== (actual[index] ?? -2));
  const overall = { expected: described(expected, expectedItems), actual: described(actual, actualItems) };
  // Messages of different kinds have no fields to compare.
  const kinds = [expectedItems[0]?.kind, actualItems[0]?.kind];
  if (expected.length <= 1 || actual.length <= 1 || (kinds[0] !== kinds[1] && !kinds.includes('junk')))
    return [{ field: 'output', ...overall }];
  const [wanted, found] = [fieldsOf(expectedItems), fieldsOf(actualItems)];
  const byField = [...new Set([...wanted.keys(), ...found.keys()])]
    .map((field) => ({ field, expected: wanted.get(field) ?? 'absent', actual: found.get(field) ?? 'absent' }))
    .filter((difference) => difference.expected !== difference.actual);
  return [{ field: `output (first difference at byte ${first})`, ...overall }, ...byField.slice(0, 20)];
}
