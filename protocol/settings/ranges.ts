/** The values that a setting takes. */
export type Range =
  /** One byte, each legal value with a name. */
  | { kind: 'choice'; labels: ReadonlyMap<number, string> }
  /** One byte. A `character` is written by people as itself, a `number` in decimal. */
  | { kind: 'number' | 'character'; min: number; max: number }
  /** On the wire, text has a length byte of its own inside the block's (manual 7.9.6). */
  | { kind: 'text'; min: number; max: number }
  /** Any bytes, with no length of their own. On the wire, an empty value is a lone 00. */
  | { kind: 'bytes'; min: number; max: number };

export function choice(labels: Record<string, number>): Range {
  const entries = Object.entries(labels).map(([label, byte]) => [byte, label] as const);
  return { kind: 'choice', labels: new Map(entries.sort(([left], [right]) => left - right)) };
}

/** Choices that the ASCII characters from `first` onward stand for. */
export function digits(first: string, labels: readonly string[]): Range {
  return { kind: 'choice', labels: new Map(labels.map((label, index) => [first.charCodeAt(0) + index, label])) };
}

export function number(min: number, max: number): Range {
  return { kind: 'number', min, max };
}

export function character(min = 0x00, max = 0xff): Range {
  return { kind: 'character', min, max };
}

export function text(min: number, max: number): Range {
  return { kind: 'text', min, max };
}

export const ANY_BYTES: Range = { kind: 'bytes', min: 0, max: 255 };

export const OFF_ON: Range = digits('0', ['off', 'on']);
