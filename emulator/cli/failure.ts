import { type ErrorCode, reasonOf, SecureMagError } from '../../protocol/errors.ts';
import { visible } from '../../protocol/text.ts';
import { isSystemError, systemCause, systemFix } from '../system/disk.ts';
import { EXIT, note } from './terminal.ts';

/** The command was used rightly, and the world did not go along. */
const FAILURES: ErrorCode[] = [
  'REFUSED',
  'BAD_REPLY',
  'WRONG_KEY',
  'TIMEOUT',
  'DISCONNECTED',
  'UNAVAILABLE',
  'INTERNAL',
];

const listeners: ((message: string) => void)[] = [];

/** For a command's result files, which must not go on showing an earlier run. */
export function onFailure(listener: (message: string) => void): void {
  listeners.push(listener);
}

/** Ends the process for a failure that has been printed. */
export function exitFailing(message: string, status: number): never {
  for (const listener of listeners.splice(0)) {
    try {
      listener(message);
    } catch (error) {
      if (!message.includes(reasonOf(error))) note(`securemag: ${visible(reasonOf(error))}.`);
    }
  }
  process.exit(status);
}

/** Undefined for a bug of ours. */
export function explained(error: unknown): SecureMagError | undefined {
  if (error instanceof SecureMagError) return error;
  if (!isSystemError(error)) return undefined;
  const subject = error.path ?? (error.syscall === 'uv_cwd' ? 'the working folder' : `the call ${error.syscall}`);
  return new SecureMagError('UNAVAILABLE', `Cannot use ${subject}: ${systemCause(error)}`, systemFix(error));
}

/** Ends the process with a cause and a fix. Only a bug of ours shows a stack trace. */
export function fail(error: unknown): never {
  const known = explained(error);
  if (!known) {
    note(
      `${Object(error).stack ?? error}\nThis is a bug in securemag-emulator. Please report it with the lines above.`,
    );
    exitFailing(reasonOf(error), EXIT.failed);
  }
  note(`securemag: ${visible(known.reason).replace(/\.$/, '')}.\n${visible(known.fix)}`);
  exitFailing(known.message, FAILURES.includes(known.code) ? EXIT.failed : EXIT.misuse);
}
