import { reasonOf } from '../../protocol/errors.ts';

export function systemCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return typeof Object(error).syscall === 'string';
}

const CHECK_PATH = 'Check the path.';
const MAKE_ROOM = 'Make room on it, or write somewhere else.';
const EXPLANATIONS: Record<string, [cause: string, fix: string]> = {
  ENOENT: ['there is no such file or folder', CHECK_PATH],
  EISDIR: ['it is a folder', CHECK_PATH],
  ENOTDIR: ['a part of its path is not a folder', CHECK_PATH],
  ENAMETOOLONG: ['its name is too long', CHECK_PATH],
  ELOOP: ['its symbolic links go round in a circle', CHECK_PATH],
  EACCES: ['permission is denied', 'Check the path and its permissions.'],
  EEXIST: ['a file is in the way', CHECK_PATH],
  EROFS: ['the disk is read-only', 'Write somewhere else.'],
  ENOSPC: ['the disk is full', MAKE_ROOM],
  EDQUOT: ['the disk quota is used up', MAKE_ROOM],
  EFBIG: ['the file has reached its size limit', 'Raise the limit (ulimit -f), or write less.'],
  EMFILE: ['too many files are open', 'Raise the limit (ulimit -n).'],
  EBADF: ['it is not open for that', 'Check the redirections of the command.'],
};

export function systemCause(error: unknown): string {
  return EXPLANATIONS[systemCode(error) ?? '']?.[0] ?? reasonOf(error);
}

export function systemFix(error: unknown): string {
  return EXPLANATIONS[systemCode(error) ?? '']?.[1] ?? 'Check the path, and the limits that the system sets.';
}

/** Blocks the thread. Synchronous callers have no other way to wait. */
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
