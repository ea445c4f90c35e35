import { spawn, spawnSync } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { SecureMagError } from '../../../../protocol/errors.ts';
import type { KeyEvent } from '../../../../protocol/wire/keys.ts';
import type { Desktop } from './desktop.ts';

const X11_KEY_CODE_OFFSET = 8;
/** Its answer is one line, which comes only after the display has taken all that was sent before. */
const QUESTION = 'getmouselocation';

function failure(complaint: string): SecureMagError {
  const cause = `xdotool failed: ${complaint.split(/[\r\n]/)[0] || 'it ended'}`;
  return new SecureMagError('UNAVAILABLE', cause, 'Run this in an X11 session, with DISPLAY set.');
}

function commandOf({ key, down }: KeyEvent): string {
  // A single digit would be taken as the name of a key.
  return `${down ? 'keydown' : 'keyup'} --delay 0 ${String(key.evdev + X11_KEY_CODE_OFFSET).padStart(2, '0')}\n`;
}

export const X11_DESKTOP: Desktop = {
  check() {
    const fix =
      process.platform === 'darwin'
        ? 'On macOS, keys can be typed only into a web page, with typeSwipe.'
        : 'Run this in an X11 session, with DISPLAY set, and install xdotool.';
    if (!process.env.DISPLAY) throw new SecureMagError('UNAVAILABLE', 'There is no X11 display', fix);
    const { error, status, stderr } = spawnSync('xdotool', [QUESTION], { encoding: 'utf8' });
    if (error)
      throw new SecureMagError('UNAVAILABLE', 'xdotool is not installed', 'Install it: apt-get install xdotool.');
    if (status !== 0) throw failure(stderr);
  },

  open() {
    X11_DESKTOP.check();
    const env = { ...process.env };
    // Detached, so that it outlives a Ctrl+C and can let go of the keys. It ends when its input does.
    const child = spawn('xdotool', ['-'], { detached: true });
    const waiting: (() => void)[] = [];
    let complaint = '';
    let ended = false;
    const hold = (held: boolean): void => {
      // Bun's pipes have neither method.
      for (const handle of [child, child.stdin, child.stdout, child.stderr] as Socket[])
        handle[held ? 'ref' : 'unref']?.();
    };
    const end = (): void => {
      ended = true;
      for (const wake of waiting.splice(0)) wake();
    };
    child.on('error', end).on('close', end);
    child.stdin.on('error', () => undefined);
    child.stderr.on('data', (text) => {
      complaint ||= String(text);
    });
    createInterface({ input: child.stdout }).on('line', () => waiting.shift()?.());
    return {
      locks() {
        const { stdout } = spawnSync('xset', ['q'], { encoding: 'utf8', env });
        if (!stdout) return undefined;
        return { capsLock: /Caps Lock:\s+on/.test(stdout), numLock: /Num Lock:\s+on/.test(stdout) };
      },
      async press(keys) {
        hold(true);
        child.stdin.write(`${keys.map(commandOf).join('')}${QUESTION}\n`);
        if (!ended) await new Promise<void>((resolve) => waiting.push(resolve));
        hold(waiting.length > 0);
        if (ended) throw failure(complaint);
      },
      close: () => child.stdin.end(),
    };
  },
};
