import type { ChildProcess } from 'node:child_process';
import { constants } from 'node:os';
import { attempt } from '../../../protocol/attempt.ts';
import { libc } from '../libc.ts';
import { statusAfter } from './signals.ts';

const WNOHANG = 1;
const CHECK_MS = 1000;

/** Node's own hold on a child. It has no public name. */
interface Handle {
  close(): void;
  onexit(code: number, signal: string): void;
}

/**
 * Node has no names for Linux's real-time signals, and reports a death by one as an exit with 0. The number is lost by
 * the time that any event fires, so this takes the child from Node, collects it, and tells Node how it ended.
 */
function collectOurselves(child: ChildProcess, handle: Handle): void {
  const waitpid = libc('int waitpid(int, void *, int)');
  const status = new Int32Array(1);
  const collect = (): void => {
    if (waitpid(child.pid, status, WNOHANG) !== child.pid) return;
    clearInterval(timer);
    process.off('SIGCHLD', collect);
    const [number, code] = [Number(status[0]) & 0x7f, Number(status[0]) >> 8];
    const [name = ''] = Object.entries(constants.signals).find(([, each]) => each === number) ?? [];
    handle.onexit(number === 0 ? code : 128 + number, name);
  };
  // A signal's listener does not keep this process running, as the child did.
  const timer = setInterval(collect, CHECK_MS);
  process.on('SIGCHLD', collect);
  handle.close();
  collect();
}

/** The status that a shell would give. Ask in the tick that started the child. It rejects if that could not be done. */
export function exitStatus(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    child.on('exit', (code, signal) => resolve(signal ? statusAfter(signal) : (code ?? 0))).on('error', reject);
    const handle: Handle | undefined = Reflect.get(child, '_handle');
    // Without koffi, Node's own answer is all there is.
    if (process.platform === 'linux' && child.pid && handle?.onexit) attempt(() => collectOurselves(child, handle));
  });
}
