import { spawnSync } from 'node:child_process';
import { SecureMagError } from '../../../../protocol/errors.ts';
import { NO_LOCKS } from '../../../../protocol/wire/keys.ts';
import { type Desktop, physicalKey } from './desktop.ts';

const X11_KEY_CODE_OFFSET = 8;

function xdotool(args: string[], input = ''): void {
  const { error, status, stderr } = spawnSync('xdotool', args, { input, encoding: 'utf8' });
  if (error)
    throw new SecureMagError('UNAVAILABLE', 'xdotool is not installed', 'Install it: apt-get install xdotool.');
  if (status === 0) return;
  const cause = `xdotool failed: ${stderr.split('\n')[0]}`;
  throw new SecureMagError('UNAVAILABLE', cause, 'Run this in an X11 session, with DISPLAY set.');
}

export const X11_DESKTOP: Desktop = {
  check() {
    const fix =
      process.platform === 'darwin'
        ? 'On macOS, keys can be typed only into a web page, with typeSwipe.'
        : 'Run this in an X11 session, with DISPLAY set, and install xdotool.';
    if (!process.env.DISPLAY) throw new SecureMagError('UNAVAILABLE', 'There is no X11 display', fix);
    xdotool(['getmouselocation']);
  },

  /** Both count as off where `xset` is not installed. */
  locks() {
    const { stdout } = spawnSync('xset', ['q'], { encoding: 'utf8' });
    return stdout ? { capsLock: /Caps Lock:\s+on/.test(stdout), numLock: /Num Lock:\s+on/.test(stdout) } : NO_LOCKS;
  },

  press(keys) {
    const script = keys.map((stroke, index) => {
      const seconds = (stroke.ms - (keys[index - 1]?.ms ?? 0)) / 1000;
      // A single digit would be taken as the name of a key.
      const code = String(physicalKey(stroke).evdev + X11_KEY_CODE_OFFSET).padStart(2, '0');
      return `sleep ${seconds.toFixed(4)}\n${stroke.down ? 'keydown' : 'keyup'} --delay 0 ${code}\n`;
    });
    xdotool(['-'], script.join(''));
  },
};
