import { getSystemErrorName } from 'node:util';
import { type Call, koffi, type Library } from './koffi.ts';

let library: Library | undefined;

/** A function of the C library. Its caller checks the result. */
export function libc(signature: string): Call {
  library ??= koffi().load(process.platform === 'linux' ? null : 'libSystem.B.dylib');
  return library.func(signature);
}

/** Why the last call failed, in the shape of Node's own errors. */
export function libcError(syscall: string): NodeJS.ErrnoException {
  const errno = koffi().errno();
  const code = errno > 0 ? getSystemErrorName(-errno) : 'UNKNOWN';
  return Object.assign(new Error(`${syscall} failed with ${code}`), { code, syscall });
}

/** Like `libc`, for a function that fails by giving -1. It then throws. */
export function checkedLibc(signature: string): Call {
  const call = libc(signature);
  return (...values) => {
    const result = call(...values);
    if (result === -1) throw libcError(signature.replace(/^\S+ |\(.*/g, ''));
    return result;
  };
}
