import { reasonOf } from '../../protocol/errors.ts';

export function systemCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ELOOP: 'its symbolic links go round in a circle',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
};

export function systemCause(error: unknown): string {
  return CAUSES[systemCode(error) ?? ''] ?? reasonOf(error);
}

/** Blocks the thread. Opening a reader and swiping are synchronous, so they have no other way to wait. */
export function blockThread(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** On Windows and its shares, these also mean that a virus scanner or an indexer has the file open for a moment. */
const BUSY_CODES = ['EPERM', 'EACCES', 'EBUSY'];
/** The pauses double, so they come to about two seconds in all. */
const LONGEST_PAUSE_MS = 1024;

export function patiently<Result>(work: () => Result): Result {
  for (let ms = 1; ; ms *= 2) {
    try {
      return work();
    } catch (error) {
      const code = systemCode(error) ?? '';
      const denied = code === 'EACCES' && process.platform !== 'win32';
      if (ms > LONGEST_PAUSE_MS || denied || !BUSY_CODES.includes(code)) throw error;
      blockThread(ms);
    }
  }
}
