import type { Cable, Watcher } from '../../reader/cable.ts';
import { Wakeup } from '../wakeup.ts';
import { askFrames, assertPage, type DevicePage, devToolsOf, framesOf, runInFrames, watchPage } from './driver.ts';
import type { Api, Exchange, Identity, PageCall, PageEvent, ShimSettings } from './messages.ts';
import { installShim } from './shim-kit.ts';
import { webIdl } from './web-idl.ts';
import { webSerialShim } from './web-serial-shim.ts';
import { webHidShim } from './webhid-shim.ts';
import { equipWorkers } from './workers.ts';

/** Starts each line of the reader's log that says why a page did not get the device. */
export const PAGE_NOTE = 'The page ';

const APIS = {
  serial: { shim: webSerialShim, noun: 'a serial port', needs: 'rs232' },
  hid: { shim: webHidShim, noun: 'a HID device', needs: 'usb-hid' },
};

/** A frame or a worker, and the events that it has yet to collect. */
export class Client {
  #events: PageEvent[] = [];
  readonly #posted = new Wakeup();

  get waiting(): number {
    return this.#events.length;
  }

  post(event: PageEvent): void {
    this.#events.push(event);
    this.#posted.wake();
  }

  async collect(): Promise<PageEvent[]> {
    if (this.#events.length === 0) await this.#posted.next();
    return this.#events.splice(0);
  }
}

/** One client's use of the device. */
export interface Session {
  actions: Record<string, (value: never) => unknown>;
  close(): void;
}

/** The reader as one of a browser's device APIs has it. */
interface PageDevice {
  /** Whether a platform was named. */
  exact: boolean;
  /** Workers are left as they are unless there is a device for them. */
  inWorkers: boolean;
  /** How the filters that the page gave missed the device. */
  whyFiltered(): string;
  newSession(client: Client): Session;
  /** Follows the reader, and calls the attachment's `plug`. */
  watcher: Watcher;
}

/** Kept on the page, so that the package's ES module and CommonJS builds see each other's. */
const ATTACHED = Symbol.for('securemag-emulator.attached');
type Attached = { count: number } & Partial<Record<Api, () => void>>;

/** A reader in a page: which frames and workers use it, and whether they may. */
export class Attachment {
  /** The device that is plugged in, if any. */
  identity: Identity | undefined;
  /** The permission is the site's, so frames share it and it outlives a reload. */
  granted = true;
  readonly #cable: Cable;
  readonly #api: Api;
  #device: PageDevice | undefined;
  readonly #clients = new Map<string, { client: Client; session: Session | undefined; inFrame: boolean }>();
  #lastNote = '';

  constructor(cable: Cable, api: Api) {
    this.#cable = cable;
    this.#api = api;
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
    return this.granted && this.identity?.id === id && this.#cable.available && !this.#cable.refusesOpen();
  }

  /**
   * It takes the place of an earlier attachment of the same API. For a reader of another interface, give no device.
   * The browser's own API would open a chooser that nobody answers. This one answers at once, and the log says why.
   */
  async install(page: DevicePage, device?: PageDevice): Promise<void> {
    assertPage(page);
    this.#device = device;
    const api = this.#api;
    const attached: Attached = Reflect.get(page, ATTACHED) ?? { count: 0 };
    Reflect.set(page, ATTACHED, attached);
    attached[api]?.();
    let ended = false;
    const undo: (() => unknown)[] = [() => this.#dropAll()];
    if (device) undo.unshift(this.#cable.watch(device.watcher));
    const end = (): void => {
      ended = true;
      for (const step of undo.splice(0)) step();
    };
    attached[api] = end;

    const name = `__securemag${++attached.count}`;
    // A page that gets no answer stops asking, and is not given a user gesture by the driver's reply.
    const exchange: Exchange = async (message) => (!ended && this.#handle(message)) || new Promise(() => undefined);
    const settings: ShimSettings = { api, name, exact: device?.exact ?? false, standby: !device };
    const script = (exchanger: string): string => {
      const values = [exchanger, JSON.stringify(settings), APIS[api].shim, webIdl];
      return `if (!globalThis.${name}Done) { globalThis.${name}Done = true; (${installShim})(${values.join(', ')}); }`;
    };
    undo.push(watchPage(page, end, () => this.#dropDepartedFrames(page, name)));
    await page.exposeFunction(name, exchange);
    await runInFrames(page, script(`(message) => globalThis.${name}(message)`));
    const devTools = device?.inWorkers && (await devToolsOf(page).catch(() => undefined));
    if (!devTools) return;
    undo.push(() => devTools.detach().catch(() => undefined));
    await equipWorkers(page, devTools, { api, name, script, exchange });
  }

  #handle({ client: key, action, call, value }: PageCall): ReturnType<Exchange> | undefined {
    if (action === 'document') this.#dropAll();
    if (action === 'start') this.#start(key, value === true);
    const known = this.#clients.get(key);
    if (!known) return undefined;
    const { client, session } = known;
    if (action === 'collect') return client.collect();
    if (action === 'leave') this.#drop(key);
    if (action === 'blocked')
      this.#note(`has a frame that permissions policy keeps from the reader. Give it allow="${this.#api}".`);
    if (action === 'insecure')
      this.#note(`is not a secure context, where a browser has no navigator.${this.#api}. Use HTTPS or localhost.`);
    if (call === undefined) return undefined;
    const actions = { ...session?.actions, ...this.#permissionActions() };
    // The result takes its place first, ahead of any swipe that a listener makes in the meantime.
    const result: PageEvent = { type: 'result', call, value: null };
    if (action !== 'forget') client.post(result);
    result.value = Object.hasOwn(actions, action) ? actions[action]?.(value as never) : null;
    if (action === 'forget') client.post(result);
    return Promise.resolve(undefined);
  }

  #permissionActions(): Session['actions'] {
    return {
      find: () => {
        if (!this.identity) this.#noteAbsence();
        return { device: this.identity, granted: this.granted };
      },
      filtered: () => this.#note(`asked for ${APIS[this.#api].noun} with filters that ${this.#device?.whyFiltered()}`),
      grant: () => {
        this.granted = true;
      },
      forget: () => {
        this.granted = false;
        for (const { client, session } of this.#clients.values()) {
          session?.close();
          client.post({ type: 'forgotten' });
        }
      },
    };
  }

  #start(key: string, inFrame: boolean): void {
    const client = new Client();
    this.#clients.set(key, { client, session: this.#device?.newSession(client), inFrame });
    // A page that only waits for `connect` never asks.
    if (!this.#device) this.#noteAbsence();
  }

  #drop(key: string): void {
    const known = this.#clients.get(key);
    this.#clients.delete(key);
    known?.session?.close();
  }

  /** A frame's own last word is lost when its next document is in another process. */
  async #dropDepartedFrames(page: DevicePage, name: string): Promise<void> {
    const keys = [...this.#clients].filter(([, { inFrame }]) => inFrame).map(([key]) => key);
    const present = keys.length > 0 ? await askFrames(framesOf(page), `globalThis.${name}Client`) : [];
    for (const key of keys) if (!present.includes(key)) this.#drop(key);
  }

  #dropAll(): void {
    for (const key of this.#clients.keys()) this.#drop(key);
  }

  #noteAbsence(): void {
    const { noun, needs } = APIS[this.#api];
    const mismatch = `reader's interface is ${this.#cable.port.name}. Set the reader option interface to '${needs}'`;
    const why = this.#device && !this.#cable.available ? 'reader is unplugged' : mismatch;
    this.#note(`looked for ${noun}, but the ${why}.`);
  }

  #note(words: string): void {
    if (words !== this.#lastNote) this.#cable.log(PAGE_NOTE + words);
    this.#lastNote = words;
  }
}
