import { closeSync, fsyncSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, toNamespacedPath } from 'node:path';
import { attempt } from '../../protocol/attempt.ts';
import { kernel32, WINDOWS, windowsError } from './win32.ts';

const OWNER_ONLY = 0o600;
const MOVEFILE_REPLACE_EXISTING = 0x1;
const MOVEFILE_WRITE_THROUGH = 0x8;
/** Some shared folders cannot be synced. */
const CANNOT_SYNC = ['EINVAL', 'ENOTSUP', 'ENOSYS'];

function synced(path: string, flags: string, contents?: string): void {
  const descriptor = openSync(path, flags, OWNER_ONLY);
  try {
    if (contents !== undefined) writeFileSync(descriptor, contents);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Makes a new file that only its owner may read, and returns once the disk has its contents. */
export function createDurably(path: string, contents: string): void {
  synced(path, 'wx', contents);
}

/** Returns once the disk has the new name, so that a power cut cannot bring the old file back. */
export function renameDurably(from: string, to: string): void {
  // Node's own rename does not ask Windows to write it through.
  const move = WINDOWS && attempt(() => kernel32('int MoveFileExW(str16, str16, uint32_t)'));
  if (move) {
    if (move(toNamespacedPath(from), toNamespacedPath(to), MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH)) return;
    throw windowsError('MoveFileExW');
  }
  renameSync(from, to);
  // Windows cannot open a folder, so without koffi, flushing the renamed file is the nearest thing.
  attempt(() => (WINDOWS ? synced(to, 'r+') : synced(dirname(to), 'r')), CANNOT_SYNC);
}
