import { type Call, nativeCall } from './koffi.ts';

export const WINDOWS = process.platform === 'win32';
export const INVALID_HANDLE = -1;
/** The size of a pointer or a handle inside a structure. */
export const WORD = process.arch === 'ia32' ? 4 : 8;

const GET_LAST_ERROR = 'uint32_t __stdcall GetLastError()';
const CODES: Record<number, string> = { 2: 'ENOENT', 3: 'ENOENT', 5: 'EPERM', 19: 'EROFS', 32: 'EBUSY', 112: 'ENOSPC' };

/** A function of Windows. A handle is an `intptr_t`. */
export function win32(library: 'kernel32' | 'user32', signature: string): Call {
  // Bound first, since binding it later would itself change the last error.
  nativeCall('kernel32.dll', GET_LAST_ERROR);
  return nativeCall(`${library}.dll`, signature.replace(' ', ' __stdcall '));
}

export const kernel32 = (signature: string): Call => win32('kernel32', signature);
export const lastError = (): number => nativeCall('kernel32.dll', GET_LAST_ERROR)();
export const closeHandle = (handle: number): number => kernel32('int CloseHandle(intptr_t)')(handle);

/** Why the last call failed, in the shape of Node's own errors. */
export function windowsError(syscall: string): NodeJS.ErrnoException {
  const number = lastError();
  return Object.assign(new Error(`${syscall} failed with Windows error ${number}`), { code: CODES[number], syscall });
}
