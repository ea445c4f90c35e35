import { afterNextPoll } from '../wall-clock.ts';
import { WINDOWS } from '../win32.ts';
import { type ProcessInfo, processInfo, startOf } from './info.ts';

const CHECK_MS = 200;
const SHELL = /^(sh|ash|bash|dash|zsh|cmd\.exe)$/i;
const RUNNER = /node|npm|npx|yarn|bun|MainThread/i;
const RUNS_US = /(^|&&|;)\s*(\w+=\S*\s+)*(node\s+\S*)?["']?securemag(\.cjs)?["']?(\s|$)/;
const RUNS_IN_BACKGROUND = /(?<![&>])&(?![&>])/;

/** The shell and the package manager above us, nearest first. On Windows `npx` is itself a batch file in a shell. */
function launchers(): (ProcessInfo & { pid: number })[] {
  const describe = (pid: number | undefined) => {
    const info = pid ? processInfo(pid) : undefined;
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
    if (!adopted && process.ppid === parent && chain.every(({ pid }) => startOf(pid) !== undefined)) return;
    clearInterval(timer);
    // Ctrl+C ends the launcher and signals us at once, and the signal must be heard first.
    void afterNextPoll().then(callback);
  }, CHECK_MS).unref();
}
