import { type Call, koffi, type Library } from './koffi.ts';

let library: Library | undefined;

/** A function of the C library. */
export function libc(signature: string): Call {
  library ??= koffi().load(process.platform === 'linux' ? null : 'libSystem.B.dylib');
  return library.func(signature);
}
