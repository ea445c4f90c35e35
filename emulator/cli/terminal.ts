import { fstatSync, writeFileSync } from 'node:fs';
import { spacedHex } from '../../protocol/bytes.ts';
import type { Field } from '../../protocol/decode/decoded.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { shorten, visible } from '../../protocol/text.ts';
import type { ReaderEvent } from '../reader/events.ts';
import { systemCause, systemCode, systemFix } from '../system/disk.ts';

export const EXIT = { failed: 1, misuse: 2 } as const;

/** Writes to standard output, and calls back with whether anybody still reads it. */
type Output = (data: string | Buffer, done?: (read: boolean) => void) => void;

const STDOUT = 1;
const READER_GONE = ['EPIPE', 'ECONNRESET', 'EOF'];

function unwritable(error: unknown): SecureMagError {
  return new SecureMagError('UNAVAILABLE', `Cannot write the output: ${systemCause(error)}`, systemFix(error));
}

/** Node's own stream takes a short write to a file for a whole one, and so would miss a disk that fills up. */
const toFile: Output = (data, done) => {
  try {
    writeFileSync(STDOUT, data);
  } catch (error) {
    throw unwritable(error);
  }
  done?.(true);
};

/** After a closed pipe, as with `| head`, the command goes on in silence, so that its exit status stays true. */
function toStream(): Output {
  let read = true;
  process.stdout.on('error', (error) => {
    if (!READER_GONE.includes(systemCode(error) ?? '')) throw unwritable(error);
    read = false;
  });
  return (data, done) => (read ? process.stdout.write(data, (error) => done?.(!error)) : done?.(false));
}

function isFile(descriptor: number): boolean {
  try {
    return fstatSync(descriptor).isFile();
  } catch {
    // Windows may refuse this for a handle that is only for writing.
    return false;
  }
}

let output: Output | undefined;

export const write: Output = (data, done) => {
  output ??= isFile(STDOUT) ? toFile : toStream();
  output(data, done);
};

/** A result. */
export function print(text: string): void {
  write(`${text}\n`);
}

/** For results with no bound on their size: waits while whoever reads them is behind. Gives false once nobody does. */
export function printStreaming(data: string | Buffer): Promise<boolean> {
  return new Promise((resolve) => write(data, resolve));
}

/** Progress or an error. There is nowhere to report that it could not be written. */
export function note(text: string, done?: () => void): void {
  if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', () => undefined);
  process.stderr.write(`${text}\n`, done);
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
