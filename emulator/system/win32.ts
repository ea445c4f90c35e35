import { type Call, koffi } from './koffi.ts';

export const WINDOWS = process.platform === 'win32';
export const INVALID_HANDLE = -1;
/** The size of a pointer or a handle inside a structure. */
export const WORD = process.arch === 'ia32' ? 4 : 8;

const calls = new Map<string, Call>();

/** A function of Windows. A handle is an `intptr_t`. */
export function win32(library: 'kernel32' | 'user32', signature: string): Call {
  const call = calls.get(signature) ?? koffi().load(`${library}.dll`).func(signature.replace(' ', ' __stdcall '));
  calls.set(signature, call);
  return call;
}

export const kernel32 = (signature: string): Call => win32('kernel32', signature);
export const lastError = (): number => kernel32('uint32_t GetLastError()')();
export const closeHandle = (handle: number): number => kernel32('int CloseHandle(intptr_t)')(handle);
