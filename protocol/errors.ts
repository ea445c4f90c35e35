/** Codes are stable: programs may switch on them. Messages may change. */
export type ErrorCode =
  | 'BAD_CARD'
  | 'BAD_FAULT'
  | 'BAD_FILE'
  | 'BAD_HEX'
  | 'BAD_OPTION'
  | 'BAD_REQUEST'
  | 'BAD_SCENARIO'
  | 'BAD_SETTING'
  | 'TOO_LARGE'
  | 'UNKNOWN_CARD'
  | 'NOT_FOUND'
  | 'FORBIDDEN'
  | 'UNAUTHORIZED'
  | 'CLOCK_NOT_MANUAL'
  | 'READER_CLOSED'
  | 'STATE_DAMAGED'
  | 'STATE_UNWRITABLE'
  | 'IN_USE'
  | 'UNAVAILABLE'
  | 'REFUSED'
  | 'BAD_REPLY'
  | 'WRONG_KEY'
  | 'NOT_SENT'
  | 'TIMEOUT'
  | 'DISCONNECTED'
  | 'INTERNAL';

const BRAND = Symbol.for('securemag-emulator.error');

/** An operator's mistake. Test runners show only `message`, so that holds both the `reason` and the `fix`. */
export class SecureMagError extends Error {
  override readonly name = 'SecureMagError';
  readonly code: ErrorCode;
  readonly reason: string;
  readonly fix: string;

  constructor(code: ErrorCode, reason: string, fix: string) {
    super(fix ? `${reason.replace(/\.$/, '')}. ${fix}` : reason);
    this.code = code;
    this.reason = reason;
    this.fix = fix;
  }
}

// `jest.resetModules()` and its like load this file again, and `instanceof` must still know the earlier copy's errors.
Object.defineProperty(SecureMagError.prototype, BRAND, { value: true });
Object.defineProperty(SecureMagError, Symbol.hasInstance, {
  value(this: typeof SecureMagError, value: unknown): boolean {
    return this === SecureMagError
      ? BRAND in Object(value)
      : Object.prototype.isPrototypeOf.call(this.prototype, value as object);
  },
});

/** Refuses a call or a command that was used wrongly. */
export function misuse(cause: string, fix: string): never {
  throw new SecureMagError('BAD_OPTION', cause, fix);
}

/** What went wrong, without the fix. */
export function reasonOf(error: unknown): string {
  if (error instanceof SecureMagError) return error.reason;
  // Under Jest, Node's own errors are not instances of the `Error` that this file sees.
  const { message } = Object(error);
  return typeof message === 'string' ? message : String(error);
}

/** Says where a mistake was made, and keeps its code and fix. */
export function within<T>(place: string | ((mistake: SecureMagError) => string), work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof SecureMagError)) throw error;
    const name = typeof place === 'string' ? place : place(error);
    throw new SecureMagError(error.code, `${name}: ${error.reason}`, error.fix);
  }
}
