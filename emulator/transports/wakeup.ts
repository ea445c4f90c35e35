/** Lets one loop wait until something has changed. */
export class Wakeup {
  wake = (): void => undefined;

  next(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }
}
