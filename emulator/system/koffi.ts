import { createRequire } from 'node:module';
import { reasonOf, SecureMagError } from '../../protocol/errors.ts';
import { systemCode } from './disk.ts';
import { RUNTIME } from './runtime.ts';

export type Call = (...values: unknown[]) => number;

interface Koffi {
  load(name: string | null): { func(signature: string): Call };
  errno(): number;
}

/** The binary's own package. The package `koffi` only wraps it, and has an install script that makes pnpm fail. */
const PACKAGE = `@koromix/koffi-${process.platform}-${process.arch}`;

/** Calls into C with no compiler. */
export function koffi(): Koffi {
  // Its callers hand file descriptors between C and Node's streams, which Bun and Deno do not treat as Node does.
  if (RUNTIME.name !== 'Node')
    throw new SecureMagError('UNAVAILABLE', `Native calls are not supported on ${RUNTIME.name}`, 'Run it with Node.');
  try {
    return createRequire(import.meta.url)(PACKAGE);
  } catch (error) {
    const [reason, fix] =
      systemCode(error) === 'MODULE_NOT_FOUND'
        ? ['The optional package koffi is not installed', `without --omit=optional, or install ${PACKAGE}`]
        : [`koffi does not load: ${reasonOf(error).split('\n')[0]}`, 'on this machine'];
    throw new SecureMagError('UNAVAILABLE', reason, `Install this package again ${fix}.`);
  }
}

const calls = new Map<string, Call>();

/** Binds a function at its first use. The library `null` is this process, with all that it has loaded. */
export function nativeCall(library: string | null, signature: string): Call {
  if (!calls.has(signature)) calls.set(signature, koffi().load(library).func(signature));
  return calls.get(signature) as Call;
}
