import { createRequire } from 'node:module';
import { SecureMagError } from '../../protocol/errors.ts';

type Call = (...values: unknown[]) => number;
interface Koffi {
  load(name: string): { func(signature: string): Call };
}

export const WINDOWS = process.platform === 'win32';
export const INVALID_HANDLE = -1;
/** The size of a pointer or a handle inside a structure. */
export const WORD = process.arch === 'ia32' ? 4 : 8;

const calls = new Map<string, Call>();

function koffi(): Koffi {
  try {
    return createRequire(import.meta.url)('koffi');
  } catch {
    const fix = 'Install this package again without --omit=optional.';
    throw new SecureMagError('UNAVAILABLE', 'The optional package koffi is not installed', fix);
  }
}

/** A function of Windows. It goes through koffi, so that nothing needs a compiler. A handle is an `intptr_t`. */
export function win32(library: 'kernel32' | 'user32', signature: string): Call {
  const call = calls.get(signature) ?? koffi().load(`${library}.dll`).func(signature.replace(' ', ' __stdcall '));
  calls.set(signature, call);
  return call;
}

export const kernel32 = (signature: string): Call => win32('kernel32', signature);
export const lastError = (): number => kernel32('uint32_t GetLastError()')();
export const closeHandle = (handle: number): number => kernel32('int CloseHandle(intptr_t)')(handle);
