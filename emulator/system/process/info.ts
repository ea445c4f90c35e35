import { spawnSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { attempt } from '../../../protocol/attempt.ts';
import { systemCode } from '../disk.ts';
import { readProc } from '../proc.ts';
import { closeHandle, INVALID_HANDLE, kernel32, WINDOWS, WORD } from '../win32.ts';

export interface ProcessInfo {
  name: string;
  parent: number;
  /** Its process group. Windows has none. */
  group?: number;
  /** The group that its terminal listens to. */
  foregroundGroup?: number;
}

/** PROCESSENTRY32W. */
const ENTRY = WORD === 8 ? { bytes: 568, pid: 8, parent: 32, name: 44 } : { bytes: 556, pid: 8, parent: 24, name: 36 };
const SNAPSHOT_PROCESSES = 2;

function fromSnapshot(pid: number): ProcessInfo | undefined {
  const snapshot = kernel32('intptr_t CreateToolhelp32Snapshot(uint32_t, uint32_t)')(SNAPSHOT_PROCESSES, 0);
  if (snapshot === INVALID_HANDLE) return undefined;
  const next = kernel32('int Process32NextW(intptr_t, void *)');
  const entry = Buffer.alloc(ENTRY.bytes);
  entry.writeUInt32LE(ENTRY.bytes);
  let found = kernel32('int Process32FirstW(intptr_t, void *)')(snapshot, entry);
  while (found && entry.readUInt32LE(ENTRY.pid) !== pid) found = next(snapshot, entry);
  closeHandle(snapshot);
  const [name = ''] = entry.toString('utf16le', ENTRY.name).split('\0');
  return found ? { name, parent: entry.readUInt32LE(ENTRY.parent) } : undefined;
}

/** A process's name and the fields after it. There are none without /proc. */
function statOf(pid: number): string[] {
  const [, name, rest = ''] = /\((.*)\) (.*)/s.exec(readProc(`${pid}/stat`)) ?? [];
  return name === undefined ? [] : [name, ...rest.split(' ')];
}

function fromProc(pid: number): ProcessInfo | undefined {
  const [name, state, parent, group, , , foreground] = statOf(pid);
  if (name === undefined || state === 'Z') return undefined;
  return { name, parent: Number(parent), group: Number(group), foregroundGroup: Number(foreground) };
}

/** For systems with no /proc, such as macOS. */
export function fromPs(pid: number): ProcessInfo | undefined {
  const columns = ['ppid=', 'pgid=', 'tpgid=', 'comm='].flatMap((column) => ['-o', column]);
  const { stdout } = spawnSync('ps', [...columns, '-p', String(pid)], { encoding: 'utf8' });
  const [, parent, group, foreground, name] = /(\d+) +(\d+) +(-?\d+) (?:.*\/)?(.*)/.exec(stdout) ?? [];
  if (name === undefined) return undefined;
  return { name, parent: Number(parent), group: Number(group), foregroundGroup: Number(foreground) };
}

/** Undefined for a process that has ended, even if its parent has not yet collected it, and where the system will not say. */
export function processInfo(pid: number): ProcessInfo | undefined {
  if (WINDOWS) return attempt(() => fromSnapshot(pid));
  return process.platform === 'linux' ? fromProc(pid) : fromPs(pid);
}

/** IDs are used again, so on Linux the start time tells processes apart. Empty elsewhere, and undefined once it has ended. */
export function startOf(pid: number): string | undefined {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (systemCode(error) !== 'EPERM') return undefined;
  }
  const { 1: state, 20: start = '' } = statOf(pid);
  return state === 'Z' ? undefined : start;
}

const streamOf = (pid: number, descriptor: number): string | undefined =>
  attempt(() => readlinkSync(`/proc/${pid}/fd/${descriptor}`));

/**
 * The processes that carry a script's output to ours, as in `exec > >(… | tee log)`. They end by themselves after the
 * last line. Where one process copies a pipe to our output, all that read a pipe count. Only Linux shows this.
 */
export function loggersAmong(pids: number[]): number[] {
  const [input, ...outputs] = [0, 1, 2].map((descriptor) => streamOf(process.pid, descriptor));
  const readers = pids.filter((pid) => streamOf(pid, 0)?.startsWith('pipe:') && streamOf(pid, 0) !== input);
  return readers.some((pid) => outputs.includes(streamOf(pid, 1))) ? readers : [];
}
