import { fstatSync, writeFileSync } from 'node:fs';
import { isatty } from 'node:tty';
import { attempt } from '../../protocol/attempt.ts';
import { spacedHex } from '../../protocol/bytes.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import type { Field } from '../../protocol/parse/decoded.ts';
import { shorten, visible } from '../../protocol/text.ts';
import type { ReaderEvent } from '../reader/events.ts';
import { systemCause, systemCode, systemFix } from '../system/disk.ts';

export const EXIT = { failed: 1, misuse: 2 } as const;

/** Writes, and calls back with whether that worked. */
type Output = (data: string | Buffer, done?: (written: boolean) => void) => void;

const READER_GONE = ['EPIPE', 'ECONNRESET', 'EOF'];

/** Also a device that is no terminal, such as /dev/null. */
function isFile(descriptor: number): boolean {
  // Windows may refuse this for a handle that is only for writing.
  const stats = attempt(() => fstatSync(descriptor));
  return stats !== undefined && (stats.isFile() || (stats.isCharacterDevice() && !isatty(descriptor)));
}

/** After its first failure, an output drops what it is given. */
function outputTo(descriptor: 1 | 2, onError: (error: unknown) => void): Output {
  let working = true;
  const fail = (error: unknown): void => {
    if (!working) return;
    working = false;
    onError(error);
  };
  // Node's own stream takes a short write to a file for a whole one, and so would miss a disk that fills up.
  const stream = isFile(descriptor) ? undefined : process[descriptor === 1 ? 'stdout' : 'stderr'].on('error', fail);
  return (data, done) => {
    if (working && stream) return void stream.write(data, (error) => done?.(!error));
    try {
      if (working) writeFileSync(descriptor, data);
    } catch (error) {
      fail(error);
    }
    done?.(working);
  };
}

let results: Output | undefined;
let notes: Output | undefined;

/** After a closed pipe, as with `| head`, the command goes on in silence, so that its exit status stays true. */
export const write: Output = (data, done) => {
  results ??= outputTo(1, (error) => {
    if (READER_GONE.includes(systemCode(error) ?? '')) return;
    throw new SecureMagError('UNAVAILABLE', `Cannot write the output: ${systemCause(error)}`, systemFix(error));
  });
  results(data, done);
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
  notes ??= outputTo(2, () => undefined);
  notes(`${text}\n`, done);
}

/** For just before the process ends. It waits until the lines are out, since a pipe may take them later. */
export async function noteLast(lines: string[]): Promise<void> {
  if (lines.length > 0) await new Promise<void>((resolve) => note(lines.join('\n'), () => resolve()));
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
