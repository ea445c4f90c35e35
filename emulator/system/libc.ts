import { getSystemErrorName } from 'node:util';
import { type Call, koffi } from './koffi.ts';

export const LINUX = process.platform === 'linux';
export const IOCTL = 'int ioctl(int, unsigned long, ...)';

const calls = new Map<string, Call>();

/** A function of the C library. Its caller checks the result. */
export function libc(signature: string): Call {
  const call =
    calls.get(signature) ??
    koffi()
      .load(LINUX ? null : 'libSystem.B.dylib')
      .func(signature);
  calls.set(signature, call);
  return call;
}

/** Why the last call failed, in the shape of Node's own errors. */
export function libcError(syscall: string): NodeJS.ErrnoException {
  const errno = koffi().errno();
  const code = errno > 0 ? getSystemErrorName(-errno) : 'UNKNOWN';
  return Object.assign(new Error(`${syscall} failed with ${code}`), { code, syscall });
}

/** Like `libc`, for a function that fails by giving -1. It then throws. */
export function checkedLibc(signature: string): Call {
  return (...values) => {
    const result = libc(signature)(...values);
    if (result === -1) throw libcError(signature.replace(/^\S+ |\(.*/g, ''));
    return result;
  };
}
