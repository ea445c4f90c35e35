import { cableOf } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { askFrames, assertPage, type DevicePage, devToolsOf, onFrameChange, onPageEnd, runInFrames } from './driver.ts';
import type { Exchange, Identity, PageEvent, ShimSettings } from './messages.ts';
import { installShim, type Shim } from './shim-kit.ts';
import { webIdl } from './web-idl.ts';
import { equipWorkers } from './workers.ts';

/** Starts each line of the reader's log that says why a page did not get the device. */
export const PAGE_NOTE = 'The page ';

/** A frame or a worker, and the events that it has yet to collect. */
export class Client {
  #events: PageEvent[] = [];
  #wake = (): void => undefined;

  get waiting(): number {
    return this.#events.length;
  }

  post(event: PageEvent): void {
    this.#events.push(event);
    this.#wake();
  }

  async collect(): Promise<PageEvent[]> {
    if (this.#events.length === 0) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    return this.#events.splice(0);
  }
}

/** One client's use of the device. */
export interface Session {
  actions: Record<string, (value: never) => unknown>;
  close(): void;
}

/** The reader as one of a browser's device APIs has it. */
export interface PageDevice {
  shim: Shim;
  inWorkers: boolean;
  /** Why there is no device now, and why filters did not match the one that there is. */
  whyAbsent(): string;
  whyFiltered(): string;
  newSession(client: Client): Session;
  /** Follows the reader, and calls the attachment's `plug`. Gives the function that stops that. */
  watch(): () => void;
}

/** Kept on the page, so that the package's ES module and CommonJS builds see each other's. */
const ATTACHED = Symbol.for('securemag-emulator.attached');
type Attached = { count: number } & Partial<Record<ShimSettings['api'], () => void>>;

/** A reader in a page: which frames and workers use it, and whether they may. */
export class Attachment {
  /** The device that is plugged in, if any. */
  identity: Identity | undefined;
  /** The permission is the site's, so frames share it and it outlives a reload. */
  granted = true;
  readonly #reader: Reader;
  readonly #settings: Omit<ShimSettings, 'name'>;
  readonly #clients = new Map<string, { client: Client; session: Session; inFrame: boolean }>();
  #lastNote = '';

  constructor(reader: Reader, settings: Omit<ShimSettings, 'name'>) {
    this.#reader = reader;
    this.#settings = settings;
  }

  /** Unplugs the present device, and plugs in the next. */
  plug(next: Identity | undefined, keepsPermission = true): void {
    const announce = (type: 'connect' | 'disconnect'): void => {
      const device = this.identity;
      if (device && this.granted) for (const { client } of this.#clients.values()) client.post({ type, device });
    };
    announce('disconnect');
    if (this.identity && !keepsPermission) this.granted = false;
    this.identity = next;
    announce('connect');
  }

  /** Ask once for each attempt, since that is what the fault `refuse-open` counts. */
  mayOpen(id: number): boolean {
    const cable = cableOf(this.#reader);
    return this.granted && this.identity?.id === id && cable.available && !cable.refusesOpen();
  }

  /** It takes the place of an earlier attachment of the same API. */
  async install(page: DevicePage, device: PageDevice): Promise<void> {
    assertPage(page);
    const { api } = this.#settings;
    const attached: Attached = Reflect.get(page, ATTACHED) ?? { count: 0 };
    Reflect.set(page, ATTACHED, attached);
    attached[api]?.();
    let ended = false;
    const undo: (() => unknown)[] = [device.watch(), () => this.#dropAll()];
    const end = (): void => {
      ended = true;
      for (const step of undo.splice(0)) step();
    };
    attached[api] = end;
    undo.push(onPageEnd(page, end));

    const name = `__securemag${++attached.count}`;
    // A page that gets no answer stops asking, and is not given a user gesture by the driver's reply.
    const exchange: Exchange = async (message) =>
      (!ended && this.#handle(message, device)) || new Promise(() => undefined);
    const script = (exchanger: string): string => {
      const values = [exchanger, JSON.stringify({ ...this.#settings, name }), device.shim, webIdl];
      return `if (!globalThis.${name}Done) { globalThis.${name}Done = true; (${installShim})(${values.join(', ')}); }`;
    };
    undo.push(onFrameChange(page, () => this.#dropDepartedFrames(page, name)));
    await page.exposeFunction(name, exchange);
    await runInFrames(page, script(`(message) => globalThis.${name}(message)`));
    // Workers are left as they are unless there is a device for them.
    const devTools = device.inWorkers && (await devToolsOf(page));
    if (!devTools) return;
    undo.push(() => devTools.detach().catch(() => undefined));
    await equipWorkers(page, devTools, { api, name, script, exchange });
  }

  #handle(...[{ client: key, action, call, value }, device]: [...Parameters<Exchange>, PageDevice]) {
    if (action === 'document') this.#dropAll();
    if (action === 'start') this.#start(key, device, value as never);
    const known = this.#clients.get(key);
    if (!known) return undefined;
    const { client, session } = known;
    if (action === 'collect') return client.collect();
    if (action === 'leave') this.#drop(key);
    if (action === 'blocked')
      this.#note(`has a frame that permissions policy keeps from the reader. Give it allow="${this.#settings.api}".`);
    if (call === undefined) return undefined;
    const actions = { ...session.actions, ...this.#permissionActions(device) };
    // The result takes its place first, ahead of any swipe that a listener makes in the meantime.
    const result: PageEvent = { type: 'result', call, value: null };
    if (action !== 'forget') client.post(result);
    result.value = Object.hasOwn(actions, action) ? actions[action]?.(value as never) : null;
    if (action === 'forget') client.post(result);
    return Promise.resolve(undefined);
  }

  #permissionActions(device: PageDevice): Session['actions'] {
    return {
      find: () => {
        if (!this.identity) this.#note(device.whyAbsent());
        return { device: this.identity, granted: this.granted };
      },
      filtered: () => this.#note(device.whyFiltered()),
      grant: () => {
        this.granted = true;
      },
      forget: () => {
        this.granted = false;
        for (const { client, session } of this.#clients.values()) {
          session.close();
          client.post({ type: 'forgotten' });
        }
      },
    };
  }

  #start(key: string, device: PageDevice, { inFrame, insecure }: { inFrame: boolean; insecure: boolean }): void {
    const client = new Client();
    this.#clients.set(key, { client, session: device.newSession(client), inFrame });
    if (insecure)
      this.#note(
        `is not a secure context, where a browser has no navigator.${this.#settings.api}. Use HTTPS or localhost.`,
      );
    // A page that only waits for `connect` never asks.
    if (this.#settings.standby) this.#note(device.whyAbsent());
  }

  #drop(key: string): void {
    const known = this.#clients.get(key);
    this.#clients.delete(key);
    known?.session.close();
  }

  /** A frame's own last word is lost when its next document is in another process. */
  async #dropDepartedFrames(page: DevicePage, name: string): Promise<void> {
    const keys = [...this.#clients].filter(([, { inFrame }]) => inFrame).map(([key]) => key);
    const present = keys.length > 0 ? await askFrames(page, `globalThis.${name}Client`) : [];
    for (const key of keys) if (!present.includes(key)) this.#drop(key);
  }

  #dropAll(): void {
    for (const key of this.#clients.keys()) this.#drop(key);
  }

  #note(words: string): void {
    if (words !== this.#lastNote) cableOf(this.#reader).log(PAGE_NOTE + words);
    this.#lastNote = words;
  }
}
