/** Lets one caller wait until something has changed. */
export class Wakeup {
  /** Given a promise, the wait ends when that does. */
  wake: (after?: Promise<unknown>) => void = () => undefined;

  next(): Promise<unknown> {
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }
}
