import { createRequire } from 'node:module';

type Call = (...values: unknown[]) => number;
interface Library {
  func(signature: string): Call;
}

let library: Library | undefined;

/** A function of the C library. It goes through koffi, so that nothing needs a compiler. */
export function libc(signature: string): Call {
  library ??= createRequire(import.meta.url)('koffi').load(
    process.platform === 'linux' ? null : 'libSystem.B.dylib',
  ) as Library;
  return library.func(signature);
}
