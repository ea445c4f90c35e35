import { type ChildProcess, type SpawnOptions, spawn, spawnSync } from 'node:child_process';
import { attempt } from '../../../protocol/attempt.ts';
import { pause } from '../wall-clock.ts';
import { closeHandle, kernel32, WINDOWS, WORD } from '../win32.ts';
import { atExit, cancelAtExit } from './at-exit.ts';
import { exitStatus } from './exit-status.ts';
import { type Keeper, type Kept, membersOf, ownGroupKeeper, send, terminalKeeper } from './group.ts';
import { loggersAmong } from './info.ts';

const JOB_EXTENDED_LIMITS = 9;
const JOB_LIMITS_BYTES = WORD === 8 ? 144 : 112;
const JOB_LIMIT_FLAGS_AT = 16;
const JOB_KILL_ON_CLOSE = 0x2000;
const PROCESS_SET_QUOTA_AND_TERMINATE = 0x0101;
/** How long the processes that a program left behind get to end by themselves, and then again after SIGTERM. */
const LEFTOVER_GRACE_MS = 1000;
const LOGGER_GRACE_MS = 30_000;
const LEFTOVER_CHECK_MS = 20;

/** It misses a process whose parent has ended, but needs no koffi. */
const keepByTaskkill = ({ pid }: ChildProcess): Kept => ({
  kill: () => void (pid && spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore' })),
});

/** Windows ends every process of such a job when its last handle closes, which our own end does too. */
function keepInJob(): Keeper['keep'] {
  const job = attempt(() => kernel32('intptr_t CreateJobObjectW(void *, void *)')(null, null));
  if (!job) return keepByTaskkill;
  const limits = Buffer.alloc(JOB_LIMITS_BYTES);
  limits.writeUInt32LE(JOB_KILL_ON_CLOSE, JOB_LIMIT_FLAGS_AT);
  const limit = kernel32('int SetInformationJobObject(intptr_t, int, void *, uint32_t)');
  const limited = limit(job, JOB_EXTENDED_LIMITS, limits, limits.length);
  const open = kernel32('intptr_t OpenProcess(uint32_t, int, uint32_t)');
  const assign = kernel32('int AssignProcessToJobObject(intptr_t, intptr_t)');
  return (child) => {
    const handle = child.pid && open(PROCESS_SET_QUOTA_AND_TERMINATE, 0, child.pid);
    const held = limited && handle && assign(job, handle);
    if (handle) closeHandle(handle);
    if (held) return { kill: () => void closeHandle(job) };
    closeHandle(job);
    return keepByTaskkill(child);
  };
}

function keeperFor(terminal: boolean): Keeper {
  if (WINDOWS) return { detached: false, keep: keepInJob() };
  return (terminal && terminalKeeper()) || ownGroupKeeper();
}

/** A program and all that it starts. None of it outlives this process, even where this process is killed. */
export class ProcessTree {
  readonly child: ChildProcess;
  /** Whether the terminal itself suspends, resumes and resizes the program along with us. */
  readonly sharesTerminal: boolean;
  readonly #keeper: Keeper;
  #kept: Kept | undefined;

  /** With `terminal`, the program shares our controlling terminal, if we have one. */
  constructor(command: string, args: readonly string[], options: SpawnOptions & { terminal?: boolean }) {
    const { terminal = false, env = process.env, ...rest } = options;
    // Made first, so that the program has no time to start anything outside its care.
    this.#keeper = keeperFor(terminal);
    const { detached, env: marks, groupGotSignal } = this.#keeper;
    this.sharesTerminal = groupGotSignal !== undefined;
    this.child = spawn(command, args, { ...rest, env: { ...env, ...marks }, detached });
    this.#kept = this.#keeper.keep(this.child);
    atExit(this.kill);
  }

  /** Gives whether any of it was left to get the signal. Windows has no signals, so there it gives false. */
  signal(signal: NodeJS.Signals): boolean {
    return (this.#kept?.list?.() ?? []).filter((target) => send(target, signal)).length > 0;
  }

  /** Hands on a signal that ends a process by default, unless the program got it too. Many take a second Ctrl+C as an order to stop cleaning up. */
  async passOn(signal: NodeJS.Signals): Promise<void> {
    if (await this.#keeper.groupGotSignal?.(signal)) return;
    const { loggers, others } = this.#left();
    if (loggers.length === 0) this.signal(signal);
    else for (const pid of others) send(pid, signal);
  }

  /** The status that a shell would give. Ask in the tick that made the tree. It rejects if the program cannot start. */
  status(): Promise<number> {
    return exitStatus(this.child);
  }

  /** Ends what the program left behind, and gives whether any of it had to be made to end. */
  async endLeftovers(): Promise<boolean> {
    const steps = [
      ['others', LEFTOVER_GRACE_MS, 'SIGTERM'],
      ['others', LEFTOVER_GRACE_MS, 'SIGKILL'],
      ['loggers', LOGGER_GRACE_MS, 'SIGKILL'],
    ] as const;
    let forced = false;
    for (const [kind, graceMs, signal] of steps) {
      const deadline = performance.now() + graceMs;
      while (this.#left()[kind].length > 0 && performance.now() < deadline) await pause(LEFTOVER_CHECK_MS);
      for (const pid of this.#left()[kind]) forced = send(pid, signal) || forced;
    }
    this.kill();
    return forced;
  }

  /** A signal to a logger would lose the last lines, and kill whatever next writes to it. */
  #left(): Record<'loggers' | 'others', number[]> {
    const all = this.#kept?.list?.().flatMap(membersOf) ?? [];
    const loggers = loggersAmong(all);
    return { loggers, others: all.filter((pid) => !loggers.includes(pid)) };
  }

  readonly kill = (): void => {
    cancelAtExit(this.kill);
    this.#kept?.kill();
    this.#kept = undefined;
  };
}
