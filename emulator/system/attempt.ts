/** Undefined where the call throws, for what a system may lack or refuse: /proc, a terminal, koffi or a thread. */
export function attempt<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
