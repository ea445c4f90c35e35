import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { closeSync, constants, openSync, readdirSync } from 'node:fs';
import type { Socket } from 'node:net';
import { attempt } from '../../../protocol/attempt.ts';
import { processInfo } from './info.ts';

/** A program's processes. */
export interface Kept {
  /** The IDs of those that are left, where a negative one stands for a group. Windows gives none. */
  list?(): number[];
  kill(): void;
}

/** One system's way to take charge of a new process and all that it will start. */
export interface Keeper {
  detached: boolean;
  env?: NodeJS.ProcessEnv;
  keep(child: ChildProcess): Kept;
  /** Only where the program shares our process group: whether the signal that we just got went to all of it. */
  groupGotSignal?(signal: string): Promise<boolean>;
}

/** A small shell beside us that does not keep this process running. Its input ends when this process does. */
function helper(script: string, detached: boolean): ChildProcess {
  const shell = spawn('/bin/sh', ['-c', script], { detached, stdio: ['pipe', detached ? 'ignore' : 'pipe', 'ignore'] });
  shell.on('error', () => undefined).unref();
  // Bun's pipes have no `unref`.
  for (const pipe of [shell.stdin, shell.stdout]) (pipe as Socket | null)?.on('error', () => undefined).unref?.();
  return shell;
}

/** Gives whether the process, or for a negative number the group, was there to get it. */
export const send = (target: number, signal: NodeJS.Signals | 0): boolean =>
  attempt(() => process.kill(target, signal)) ?? false;

/** However this process ends, a shell then kills `targets`, in which `$pid` is the program. */
function watched(targets: string, find: (child: ChildProcess) => number[]): Keeper['keep'] {
  const watchdog = helper(`read -r pid; read -r never; kill -s KILL -- ${targets}`, true);
  return (child) => {
    if (child.pid !== undefined) watchdog.stdin?.write(`${child.pid}\n`);
    // Once none is left, its IDs may be given to other programs.
    let left = child.pid !== undefined;
    const list = (): number[] => {
      const found = left ? find(child).filter((target) => send(target, 0)) : [];
      left = found.length > 0;
      return found;
    };
    const kill = (): void => {
      for (const target of list()) send(target, 'SIGKILL');
      watchdog.kill('SIGKILL');
    };
    return { list, kill };
  };
}

/** The program leads a session and a process group of its own, so one signal reaches all of it. It has no terminal. */
export function ownGroupKeeper(): Keeper {
  return { detached: true, keep: watched(`\${pid:+-$pid}`, ({ pid }) => [-Number(pid)]) };
}

/** Puts a group's living processes in its place, where /proc lists them. */
export function membersOf(target: number): number[] {
  const all = target < 0 ? attempt(() => readdirSync('/proc').map(Number).filter(Boolean)) : undefined;
  return all?.filter((pid) => processInfo(pid)?.group === -target) ?? [target];
}

/**
 * A shell command that lists the processes of a group that are in `$pid`, have this variable in their environment, or
 * descend from one of those. A program can drop the variable, and macOS hides the environment of its own programs.
 */
export function listFamily(group: number, mark: string, platform = process.platform): string {
  const [marked, parentsAndGroups] =
    platform === 'linux'
      ? [`grep -ls ${mark}= /proc/[0-9]*/environ | cut -d/ -f3`, `cat /proc/[0-9]*/stat | sed '/) Z /d; s/ (.*) .//'`]
      : [`ps -AEww -o pid= -o command= | awk '/ ${mark}[=]/ { print $1 }'`, 'ps -A -o pid= -o ppid= -o pgid='];
  return `${parentsAndGroups} | awk -v known=" $(echo $pid $(${marked})) " '$3 == ${group} { parent[$1] = $2 } END {
    for (each in parent) for (up = each; up in parent; up = parent[up]) if (index(known, " " up " ")) { print each; break }
  }'`;
}

/**
 * Node cannot give a child a group of its own without taking the terminal from it. So here the program stays in our
 * group, and an inherited variable tells its processes from our neighbours'. Undefined where we have no terminal.
 */
export function terminalKeeper(): Keeper | undefined {
  const terminal = attempt(() => openSync('/dev/tty', constants.O_RDONLY | constants.O_NONBLOCK));
  if (terminal === undefined) return undefined;
  closeSync(terminal);
  const group = processInfo(process.pid)?.group;
  if (group === undefined) return undefined;
  const mark = `PROCESS_TREE_${randomUUID().slice(0, 8)}`;
  const script = listFamily(group, mark);
  // Those that were found once are remembered, since a process whose parent has ended descends from nobody.
  let found: number[] = [];
  const keep = watched(`$pid $(${script})`, (child) => {
    const running = child.exitCode === null && child.signalCode === null ? [Number(child.pid)] : [];
    const command = `pid='${[...running, ...found].join(' ')}'; ${script}`;
    found = spawnSync('/bin/sh', ['-c', command], { encoding: 'utf8' }).stdout?.match(/\d+/g)?.map(Number) ?? [];
    return [...new Set([...running, ...found])];
  });
  return { detached: false, env: { [mark]: '1' }, keep, groupGotSignal: groupWitness() };
}

/**
 * Node does not say who sent a signal, or to whom. So a shell waits in our group: if it still answers, the signal was
 * for us alone, and if it has died, the whole group got it, as from Ctrl+C.
 */
function groupWitness(): (signal: string) => Promise<boolean> {
  const start = (): { shell: ChildProcess; died: Promise<string> } => {
    const shell = helper('ulimit -c 0; while read -r question; do echo; done', false);
    return { shell, died: new Promise((resolve) => shell.on('close', (_, signal) => resolve(String(signal)))) };
  };
  let witness = start();
  // Two signals that come together may be handled in either order, so a death counts only for the one that caused it.
  const causes = new Set<string | false>();
  const ask = async (signal: string): Promise<boolean> => {
    const { shell, died } = witness;
    shell.stdin?.write('\n');
    const answered = new Promise<false>((resolve) => shell.stdout?.once('data', () => resolve(false)));
    const cause = await Promise.race([died, answered]);
    if (cause) witness = start();
    return causes.add(cause).delete(signal);
  };
  let last = Promise.resolve(false);
  return (signal) => {
    last = last.then(() => ask(signal));
    return last;
  };
}
