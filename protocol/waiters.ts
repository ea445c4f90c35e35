import type { WaitOptions } from './wait-options.ts';

type Timers = { after(ms: number, callback: () => void, keepAlive: boolean): { cancel(): void } };

/** Those who wait for a condition. Its owner calls `wake` whenever that may have come true. */
export class Waiters {
  readonly #checks = new Set<() => void>();

  get isEmpty(): boolean {
    return this.#checks.size === 0;
  }

  readonly wake = (): void => {
    for (const check of this.#checks) check();
  };

  /** Calls back once the condition holds: now, or at a later `wake`. Gives the function that cancels that. */
  when(condition: () => boolean, callback: () => void): () => void {
    const check = (): unknown => condition() && this.#checks.delete(check) && callback();
    this.#checks.add(check);
    check();
    return () => this.#checks.delete(check);
  }

  /** Gives false if the time runs out or the signal aborts first. The condition is then not tried again. */
  until(condition: () => boolean, clock: Timers, { timeoutMs, signal }: WaitOptions): Promise<boolean> {
    if (signal?.aborted) return Promise.resolve(false);
    return new Promise((resolve) => {
      const end = (met: boolean): void => {
        timer?.cancel();
        signal?.removeEventListener('abort', giveUp);
        resolve(met);
      };
      const giveUp = (): void => {
        cancel();
        end(false);
      };
      const timer = timeoutMs === undefined ? undefined : clock.after(timeoutMs, giveUp, true);
      signal?.addEventListener('abort', giveUp);
      const cancel = this.when(condition, () => end(true));
    });
  }
}
