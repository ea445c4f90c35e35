import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { afterNextPoll } from '../wall-clock.ts';
import { closeHandle, kernel32, WINDOWS, WORD } from '../win32.ts';

const CHECK_MS = 200;
const SHELL = /^(sh|ash|bash|dash|zsh|cmd\.exe)$/i;
const RUNNER = /node|npm|npx|yarn|bun|MainThread/i;
const RUNS_US = /(^|&&|;)\s*(\w+=\S*\s+)*(node\s+\S*)?["']?securemag(\.cjs)?["']?(\s|$)/;
const RUNS_IN_BACKGROUND = /(?<![&>])&(?![&>])/;

interface ProcessInfo {
  name: string;
  parent: number;
}

/** PROCESSENTRY32W. */
const ENTRY = WORD === 8 ? { bytes: 568, pid: 8, parent: 32, name: 44 } : { bytes: 556, pid: 8, parent: 24, name: 36 };
const SNAPSHOT_PROCESSES = 2;

function findOnWindows(pid: number): ProcessInfo | undefined {
  const snapshot = kernel32('intptr_t CreateToolhelp32Snapshot(uint32_t, uint32_t)')(SNAPSHOT_PROCESSES, 0);
  const next = kernel32('int Process32NextW(intptr_t, void *)');
  const entry = Buffer.alloc(ENTRY.bytes);
  entry.writeUInt32LE(ENTRY.bytes);
  let found = kernel32('int Process32FirstW(intptr_t, void *)')(snapshot, entry);
  while (found && entry.readUInt32LE(ENTRY.pid) !== pid) found = next(snapshot, entry);
  closeHandle(snapshot);
  const [name = ''] = entry.toString('utf16le', ENTRY.name).split('\0');
  return found ? { name, parent: entry.readUInt32LE(ENTRY.parent) } : undefined;
}

/** Undefined for a process that has ended, even if its parent has not yet collected it. */
function find(pid: number): ProcessInfo | undefined {
  try {
    if (WINDOWS) return findOnWindows(pid);
    if (process.platform === 'linux') {
      const [, name = '', state, parent] = /\((.*)\) (\S) (\d+)/s.exec(readFileSync(`/proc/${pid}/stat`, 'utf8')) ?? [];
      return state === 'Z' ? undefined : { name, parent: Number(parent) };
    }
    const { stdout } = spawnSync('ps', ['-o', 'ppid=', '-o', 'comm=', '-p', String(pid)], { encoding: 'utf8' });
    const [, parent, name] = /(\d+) (?:.*\/)?(.*)/.exec(stdout) ?? [];
    return name === undefined ? undefined : { name, parent: Number(parent) };
  } catch {
    return undefined;
  }
}

function isRunning(pid: number): boolean {
  if (process.platform === 'linux') return find(pid) !== undefined;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** The shell and the package manager above us, nearest first. On Windows `npx` is itself a batch file in a shell. */
function launchers(): (ProcessInfo & { pid: number })[] {
  const describe = (pid: number | undefined) => {
    const info = pid ? find(pid) : undefined;
    return pid && info ? [{ ...info, pid }] : [];
  };
  const chain = describe(process.ppid);
  if (SHELL.test(chain[0]?.name ?? '')) chain.push(...describe(chain[0]?.parent));
  if (WINDOWS) chain.push(...describe(chain.at(-1)?.parent).filter(({ name }) => SHELL.test(name)));
  return chain;
}

/**
 * `npx` and `npm run` put a shell between themselves and us, which passes no signal on. So where one of them runs us
 * in the foreground, its end stands for the signal. Started in any other way, as by `nohup`, we outlive our parent.
 */
export function onLauncherGone(callback: () => void): void {
  const script = process.env.npm_lifecycle_script ?? '';
  if (!RUNS_US.test(script) || RUNS_IN_BACKGROUND.test(script)) return;
  const chain = launchers();
  const adopted = chain.some(({ pid, name }) => name === 'systemd' || (pid === 1 && !RUNNER.test(name)));
  const parent = process.ppid;
  const timer = setInterval(() => {
    if (!adopted && process.ppid === parent && chain.every(({ pid }) => isRunning(pid))) return;
    clearInterval(timer);
    // Ctrl+C ends the launcher and signals us at once, and the signal must be heard first.
    void afterNextPoll().then(callback);
  }, CHECK_MS).unref();
}
