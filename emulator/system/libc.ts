import { getSystemErrorName } from 'node:util';
import { type Call, koffi, nativeCall } from './koffi.ts';

export const LINUX = process.platform === 'linux';
export const IOCTL = 'int ioctl(int, unsigned long, ...)';
const REQUESTS = LINUX
  ? { TIOCPKT: 0x5420, FIONREAD: 0x541b, TIOCMGET: 0x5415, TIOCOUTQ: 0x5411, TIOCGEXCL: 0x80045440 }
  : { TIOCPKT: 0x80047470, FIONREAD: 0x4004667f, TIOCMGET: 0x4004746a, TIOCOUTQ: 0x40047473 };

/** A function of the C library. Its caller checks the result. */
export const libc = (signature: string): Call => nativeCall(LINUX ? null : 'libSystem.B.dylib', signature);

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

/** A terminal's ioctl that takes or gives one number. It throws where it fails. */
export function ioctl(descriptor: number, name: keyof typeof REQUESTS, value = 0): number {
  const argument = Int32Array.of(value);
  if (libc(IOCTL)(descriptor, REQUESTS[name], 'void *', argument) === -1) throw libcError(name);
  return argument[0] as number;
}
