const given = new Set<string>();
const MOST_REMEMBERED = 1000;

/** For a mistake that an earlier release let pass, and that therefore cannot be an error. Each is told once. */
export function warn(code: 'UNKNOWN_OPTION' | 'OLD_VERSION' | 'NO_EFFECT', message: string): void {
  if (given.has(message) || given.size >= MOST_REMEMBERED) return;
  given.add(message);
  // A page has no process.
  globalThis.process?.emitWarning?.(message, { type: 'SecureMagWarning', code });
}
