/** The part of a Playwright `Page` that is used, so that nothing here imports Playwright. */
export interface BrowserPage {
  keyboard: { down(key: string): Promise<void>; up(key: string): Promise<void> };
  exposeFunction(name: string, callback: (...values: never[]) => unknown): Promise<unknown>;
  addInitScript(script: string): Promise<unknown>;
  evaluate(script: string): Promise<unknown>;
  on(event: 'close', listener: () => void): unknown;
  context(): {
    newCDPSession(
      page: never,
    ): Promise<{ send(method: never, values: never): Promise<unknown>; detach(): Promise<void> }>;
  };
}

/** What a page's shim hears from the reader. */
export type PageEvent = { type: 'data'; bytes: number[] } | { type: 'presence'; device: unknown };

const MOST_WAITING_EVENTS = 16_384;

/** Events on their way to a page, which asks for them one batch at a time. A new document starts afresh. */
export class Mailbox {
  #events: PageEvent[] = [];
  #wake: (() => void) | undefined;

  post(event: PageEvent): void {
    if (this.#events.length < MOST_WAITING_EVENTS) this.#events.push(event);
    this.#wake?.();
  }

  async collect(): Promise<PageEvent[]> {
    if (this.#events.length === 0) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    return this.#events.splice(0);
  }

  reset(): void {
    this.#events = [];
    this.#wake = undefined;
  }
}

/** A function that runs in the page, and reaches the reader through `call`. It can use nothing from its module. */
export type Shim = (call: <Result>(action: string, value?: unknown) => Promise<Result>) => void;

/** Runs the shim in the page's present document and in every later one. */
export async function installShim(
  page: BrowserPage,
  name: string,
  shim: Shim,
  actions: Record<string, (value: never) => unknown>,
): Promise<void> {
  await page.exposeFunction(name, (action: string, value: never) =>
    Object.hasOwn(actions, action) ? actions[action]?.(value) : undefined,
  );
  const script = `if (window === window.top) (${shim})((action, value) => window.${name}(action, value));`;
  await page.addInitScript(script);
  await page.evaluate(script);
}
