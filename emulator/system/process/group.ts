import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { closeSync, constants, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { processInfo } from './info.ts';
import type { Keeper } from './tree.ts';

/** A small shell beside us that does not keep this process running. Its input ends when this process does. */
function helper(script: string, detached: boolean): ChildProcess {
  const shell = spawn('/bin/sh', ['-c', script], { detached, stdio: ['pipe', detached ? 'ignore' : 'pipe', 'ignore'] });
  shell.on('error', () => undefined).unref();
  // Bun's pipes have no `unref`.
  for (const pipe of [shell.stdin, shell.stdout]) (pipe as Socket | null)?.on('error', () => undefined).unref?.();
  return shell;
}

/** Gives whether the process, or for a negative number the group, was there to get it. */
function send(target: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}

/** However this process ends, a shell then kills `targets`, in which `$pid` is the program. */
function watched(targets: string, signal: (child: ChildProcess, name: NodeJS.Signals | 0) => boolean): Keeper['keep'] {
  const watchdog = helper(`read -r pid; read -r never; kill -s KILL -- ${targets}`, true);
  return (child) => {
    if (child.pid !== undefined) watchdog.stdin?.write(`${child.pid}\n`);
    let left = child.pid !== undefined;
    const signalAll = (name: NodeJS.Signals | 0): boolean => {
      left &&= signal(child, name);
      return left;
    };
    const kill = (): void => {
      signalAll('SIGKILL');
      watchdog.kill('SIGKILL');
    };
    return { signal: signalAll, kill };
  };
}

/** The program leads a session and a process group of its own, so one signal reaches all of it. It has no terminal. */
export function ownGroupKeeper(): Keeper {
  return { detached: true, keep: watched(`\${pid:+-$pid}`, ({ pid }, name) => send(-Number(pid), name)) };
}

/** A shell command that lists the processes of a group that have this variable in their environment. */
function marked(group: number, mark: string): string {
  if (process.platform !== 'linux')
    return `ps -AEww -o pid= -o pgid= -o command= | awk '$2 == ${group} && / ${mark}[=]/ { print $1 }'`;
  return `for file in $(grep -ls ${mark}= /proc/[0-9]*/environ); do
    read -r stat <"\${file%/*}/stat" && set -- \${stat%% *} \${stat##*) } && [ "$4" = ${group} ] && echo "$1"
  done`;
}

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', constants.O_RDONLY | constants.O_NONBLOCK));
    return true;
  } catch {
    return false;
  }
}

/**
 * Node cannot give a child a group of its own without taking the terminal from it. So here the program stays in our
 * group, and an inherited variable tells its processes from our neighbours'. Undefined where we have no terminal.
 */
export function terminalKeeper(): Keeper | undefined {
  const group = hasTerminal() ? processInfo(process.pid)?.group : undefined;
  if (group === undefined) return undefined;
  const mark = `PROCESS_TREE_${randomUUID().slice(0, 8)}`;
  const script = marked(group, mark);
  const keep = watched(`$pid $(${script})`, (child, name) => {
    const found = spawnSync('/bin/sh', ['-c', script], { encoding: 'utf8' }).stdout?.match(/\d+/g) ?? [];
    const running = child.exitCode === null && child.signalCode === null ? [child.pid] : [];
    return [...new Set([...running, ...found].map(Number))].filter((pid) => send(pid, name)).length > 0;
  });
  return { detached: false, env: { [mark]: '1' }, keep, groupGotSignal: groupWitness() };
}

/**
 * Node does not say who sent a signal, or to whom. So a shell waits in our group: if it still answers, the signal was
 * for us alone, and if it has died, the whole group got it, as from Ctrl+C.
 */
function groupWitness(): () => Promise<boolean> {
  const start = (): { shell: ChildProcess; died: Promise<true> } => {
    const shell = helper('ulimit -c 0; while read -r question; do echo; done', false);
    return { shell, died: new Promise((resolve) => shell.on('close', () => resolve(true))) };
  };
  let witness = start();
  const ask = async (): Promise<boolean> => {
    const { shell, died } = witness;
    shell.stdin?.write('\n');
    const answered = new Promise<false>((resolve) => shell.stdout?.once('data', () => resolve(false)));
    const hit = await Promise.race([died, answered]);
    if (hit) witness = start();
    return hit;
  };
  let last = Promise.resolve(false);
  return () => {
    last = last.then(ask);
    return last;
  };
}
