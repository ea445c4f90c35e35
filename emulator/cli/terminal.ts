import { once } from 'node:events';
import { spacedHex } from '../../protocol/bytes.ts';
import type { Field } from '../../protocol/decode/decoded.ts';
import { shorten, visible } from '../../protocol/text.ts';
import type { ReaderEvent } from '../reader/events.ts';

export const EXIT = { failed: 1, misuse: 2 } as const;

/** A result. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** For results with no bound on their size: waits while whoever reads them is behind. */
export async function printStreaming(data: string | Buffer): Promise<void> {
  if (!process.stdout.write(data)) await once(process.stdout, 'drain');
}

/** Progress or an error. */
export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** JSON leaves alone some characters that can steer a terminal. */
export function jsonLine(value: unknown): string {
  return JSON.stringify(value).replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function table(rows: readonly (readonly string[])[], indent = ''): string {
  const widths = rows.reduce<number[]>((most, row) => row.map((cell, at) => Math.max(cell.length, most[at] ?? 0)), []);
  return rows
    .map((row) => (indent + row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ')).trimEnd())
    .join('\n');
}

export function fieldTable(fields: readonly Pick<Field, 'start' | 'name' | 'value' | 'meaning'>[]): string {
  const width = 32;
  const rows = fields.flatMap(({ start, name, value, meaning }) => {
    const fits = value.length <= width;
    const row = `${String(start).padStart(6)}  ${name.padEnd(21)}  ${(fits ? value : '').padEnd(width)}  ${meaning}`;
    return fits ? [row] : [row, `${' '.repeat(10)}${shorten(value, 2000)}`];
  });
  return rows.map(visible).join('\n');
}

/** An event in words, with the start of its bytes. */
export function eventLine(event: ReaderEvent): string {
  const parts = [...('bytes' in event ? [event.bytes] : []), ...('reply' in event ? [event.reply] : [])];
  const bytes = parts.filter((part) => part.length > 0).map((part) => shorten(spacedHex(part.subarray(0, 17)), 47));
  return `${event.type.padEnd(8)}${visible(event.message)}${bytes.length > 0 ? `  [${bytes.join(' → ')}]` : ''}`;
}
