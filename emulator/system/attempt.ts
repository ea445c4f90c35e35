import { systemCode } from './disk.ts';

/**
 * Undefined where the call throws, for what a system may lack or refuse: /proc, a terminal, koffi or a thread.
 * With `codes`, any other error is thrown.
 */
export function attempt<Result>(call: () => Result, codes?: string[]): Result | undefined {
  try {
    return call();
  } catch (error) {
    if (codes && !codes.includes(systemCode(error) ?? '')) throw error;
    return undefined;
  }
}
