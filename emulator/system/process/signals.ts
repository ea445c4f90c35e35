import { constants } from 'node:os';
import { isatty } from 'node:tty';

/** Ends with the status that a shell gives for this signal. */
export function exitAfter(signal: NodeJS.Signals): never {
  // A shell stops its loop or script at Ctrl+C only if the command died of it. This listener runs after the cleaning up.
  if (signal === 'SIGINT' && process.platform !== 'win32' && [0, 1, 2].some((stream) => isatty(stream)))
    process.on('exit', () => {
      process.removeAllListeners(signal);
      process.kill(process.pid, signal);
    });
  process.exit(statusAfter(signal));
}

export const statusAfter = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];
