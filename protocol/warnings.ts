import { closeWord } from './spelling.ts';
import { quote } from './text.ts';

const given = new Set<string>();
const MOST_REMEMBERED = 1000;

/** For a mistake that an earlier release let pass, and that therefore cannot be an error. Each is told once. */
export function warn(code: 'UNKNOWN_OPTION' | 'OLD_VERSION' | 'NO_EFFECT', message: string): void {
  if (given.has(message) || given.size >= MOST_REMEMBERED) return;
  given.add(message);
  // A page has no process.
  globalThis.process?.emitWarning?.(message, { type: 'SecureMagWarning', code });
}

/** `known` must have every key of the options' type, so that the compiler keeps the two in step. */
export function warnOfUnknownOptions<Options extends object>(
  caller: string,
  options: Options | undefined,
  known: Record<keyof NoInfer<Options>, unknown>,
): void {
  if (typeof options !== 'object' || options === null) return;
  for (const key of Object.keys(options))
    if (!Object.hasOwn(known, key)) warnOfUnknownKey(caller, key, Object.keys(known));
}

export function warnOfUnknownKey(caller: string, key: string, names: readonly string[]): void {
  const close = closeWord(key, names);
  const advice = close ? `Did you mean "${close}"?` : `Its options are ${names.join(', ')}.`;
  warn('UNKNOWN_OPTION', `${caller} has no option ${quote(key)}, and ignores it. ${advice}`);
}
