/** Undefined where the call throws. With `codes`, an error that has none of those system codes is thrown on. */
export function attempt<Result>(call: () => Result, codes?: string[]): Result | undefined {
  try {
    return call();
  } catch (error) {
    if (codes && !codes.includes(Object(error).code)) throw error;
    return undefined;
  }
}
