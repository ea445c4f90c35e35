import { type ChildProcess, type SpawnOptions, spawn, spawnSync } from 'node:child_process';
import type { Socket } from 'node:net';
import { closeHandle, kernel32, WINDOWS, WORD } from '../win32.ts';
import { atExit, cancelAtExit } from './at-exit.ts';

const JOB_EXTENDED_LIMITS = 9;
const JOB_LIMITS_BYTES = WORD === 8 ? 144 : 112;
const JOB_LIMIT_FLAGS_AT = 16;
const JOB_KILL_ON_CLOSE = 0x2000;
const PROCESS_SET_QUOTA_AND_TERMINATE = 0x0101;

/** Takes charge of a new process and all that it will start. Gives the function that kills them. */
type Keeper = (pid: number | undefined) => () => void;

function signalGroup(pid: number | undefined, signal: NodeJS.Signals | 0): boolean {
  try {
    return pid !== undefined && process.kill(-pid, signal);
  } catch {
    // The whole group has ended already.
    return false;
  }
}

/** The shell's input ends when this process does, however that comes about, and it then kills the group. */
function groupKeeper(): Keeper {
  const script = 'read -r group && { read -r never; kill -s KILL -- "-$group"; }';
  const watchdog = spawn('/bin/sh', ['-c', script], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  watchdog.on('error', () => undefined).unref();
  const input = (watchdog.stdin as Socket).on('error', () => undefined).unref();
  return (pid) => {
    if (pid !== undefined) input.write(`${pid}\n`);
    return () => {
      signalGroup(pid, 'SIGKILL');
      watchdog.kill('SIGKILL');
    };
  };
}

/** It misses a process whose parent has ended, but needs no koffi. */
const taskkillKeeper: Keeper = (pid) => () =>
  void (pid && spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore' }));

/** Windows ends every process of such a job when its last handle closes, which our own end does too. */
function jobKeeper(): Keeper {
  let job: number;
  try {
    job = kernel32('intptr_t CreateJobObjectW(void *, void *)')(null, null);
  } catch {
    return taskkillKeeper;
  }
  const limits = Buffer.alloc(JOB_LIMITS_BYTES);
  limits.writeUInt32LE(JOB_KILL_ON_CLOSE, JOB_LIMIT_FLAGS_AT);
  const limit = kernel32('int SetInformationJobObject(intptr_t, int, void *, uint32_t)');
  const limited = limit(job, JOB_EXTENDED_LIMITS, limits, limits.length);
  const open = kernel32('intptr_t OpenProcess(uint32_t, int, uint32_t)');
  const assign = kernel32('int AssignProcessToJobObject(intptr_t, intptr_t)');
  return (pid) => {
    const child = pid && open(PROCESS_SET_QUOTA_AND_TERMINATE, 0, pid);
    const held = limited && child && assign(job, child);
    if (child) closeHandle(child);
    if (held) return () => void closeHandle(job);
    closeHandle(job);
    return taskkillKeeper(pid);
  };
}

/** A program and all that it starts. None of it outlives this process, even where this process is killed. */
export class ProcessTree {
  readonly child: ChildProcess;
  #release: (() => void) | undefined;

  constructor(command: string, args: readonly string[], options: SpawnOptions) {
    // Made first, so that the program has no time to start anything outside its care.
    const keep = WINDOWS ? jobKeeper() : groupKeeper();
    // In a process group of its own, so that one signal reaches all of it.
    this.child = spawn(command, args, { ...options, detached: !WINDOWS });
    this.#release = keep(this.child.pid);
    atExit(this.kill);
  }

  /** Gives whether any of it was left to get the signal. Windows has no signals, so there it gives false. */
  signal(signal: NodeJS.Signals | 0): boolean {
    return !WINDOWS && this.#release !== undefined && signalGroup(this.child.pid, signal);
  }

  readonly kill = (): void => {
    cancelAtExit(this.kill);
    this.#release?.();
    this.#release = undefined;
  };
}
