import { closeSync, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { SecureMagError } from '../../protocol/errors.ts';
import { systemCause } from '../system/disk.ts';
import { textOf, tooLarge } from './formats/text.ts';

export function unreadable(path: string, error: unknown): SecureMagError {
  return new SecureMagError('BAD_FILE', `Cannot read ${path}: ${systemCause(error)}`, 'Check the path.');
}

/** Reads no further than the limit, so that a huge file or an endless device is refused at once. */
export function readText(path: string, limit: number): string {
  const bytes = Buffer.allocUnsafe(limit + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let count = 1; count > 0 && length <= limit; length += count)
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
  } catch (error) {
    throw unreadable(path, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > limit) throw tooLarge(path, limit);
  return textOf(path, bytes.subarray(0, length));
}

/** A file, or standard input for `-`, a piece at a time. One that is known to be too large is refused before the first. */
export async function* readChunks(path: string, limit: number): AsyncGenerator<Buffer> {
  const name = path === '-' ? 'The input' : path;
  let size = 0;
  try {
    const descriptor = path === '-' ? 0 : openSync(path, 'r');
    const stream = path === '-' ? process.stdin : createReadStream('', { fd: descriptor });
    if (fstatSync(descriptor).size > limit) {
      stream.destroy();
      throw tooLarge(name, limit);
    }
    for await (const chunk of stream) {
      size += chunk.length;
      if (size > limit) throw tooLarge(name, limit);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof SecureMagError ? error : unreadable(path === '-' ? 'the input' : path, error);
  }
}
