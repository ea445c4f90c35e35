import { type ErrorCode, SecureMagError } from './errors.ts';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export type Path = readonly PropertyKey[];

/** Carries the place of the mistake, so that a file's line can be named. */
export class InputError extends SecureMagError {
  readonly path: Path;

  constructor(code: ErrorCode, message: string, fix: string, path: Path) {
    super(code, message, fix);
    this.path = path;
  }
}

/** What is wrong with a value, in words that follow the option's name. */
export class Mistake extends InputError {}

/** Marks the mistakes that `work` finds as being at `path`. */
export function at<T>(path: Path, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof SecureMagError)) throw error;
    const inner = error instanceof InputError ? error.path : [];
    const Kind = error instanceof Mistake ? Mistake : InputError;
    throw new Kind(error.code, error.reason, error.fix, [...path, ...inner]);
  }
}
