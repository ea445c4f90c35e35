import type { Exchange, Identity, PageEvent, ShimSettings } from './messages.ts';
import type { webIdl } from './web-idl.ts';

/** Makes `navigator.serial` or `navigator.hid`. It runs in the page, so it can use nothing from its module. */
export type Shim = (kit: Kit, idl: ReturnType<typeof webIdl>) => { api: object; onEvent(event: PageEvent): unknown };

interface Kit {
  exact: boolean;
  inWindow: boolean;
  call<Result>(action: string, value?: unknown): Promise<Result>;
  nextTask(): Promise<void>;
  fail(name: string, message: string): DOMException;
  bytesOf(text: string): Uint8Array<ArrayBuffer>;
  /** Gives an object these members and `on…` handlers, and makes it an instance of the browser's own class. */
  dress<Target extends object>(target: Target, className: string, members: object, events?: string[]): Target;
  /** A page keeps one object for each plugging-in. Gives the function that finds it, or else makes it. */
  perDevice<Found extends Identity, Made>(make: (found: Found) => Made): (found: Found) => Made;
  /** The reader, if the page may have it without asking. */
  granted<Found extends Identity>(): Promise<Found | undefined>;
  /** Stands in for the chooser. `check` throws for bad filters, and gives the test that the reader must pass. */
  choose<Found extends Identity>(check: () => (found: Found) => boolean): Promise<Found | undefined>;
}

/** Installs a shim in a frame or a worker. It runs there, so it can use nothing from its module. */
export function installShim(exchange: Exchange, settings: ShimSettings, shim: Shim, idl: typeof webIdl): void {
  const { api: name, exact, standby } = settings;
  const inWindow = typeof document === 'object';
  const native = Reflect.get(Object.getPrototypeOf(navigator), name, navigator);
  if (standby && (!native || Object.hasOwn(navigator, name))) return;
  const client = crypto.getRandomValues(new Uint32Array(3)).join('-');
  const send = (action: string, value?: unknown, call?: number): void =>
    void exchange({ client, action, value, call }).catch(() => undefined);
  const fail = (error: string, message: string): DOMException => new DOMException(message, error);
  const results = new Map<number, (value: never) => void>();
  let calls = 0;

  // A message, because a test may have stopped the page's timers.
  const nextTask = (): Promise<void> =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => {
        port1.close();
        resolve();
      };
      port2.postMessage(0);
    });

  const isAllowed = async (): Promise<boolean> => {
    // A worker cannot read its permissions policy, but the browser's own object obeys it.
    if (!inWindow) {
      const listing: Promise<unknown> | undefined = (native?.getPorts ?? native?.getDevices)?.call(native);
      return !/policy/.test(String(await listing?.catch((error) => error)));
    }
    const policy = Reflect.get(document, 'featurePolicy');
    if (policy?.features().includes(name)) return policy.allowsFeature(name);
    try {
      return Boolean(window.top?.document);
    } catch {
      return false;
    }
  };
  const assertAllowed = async (): Promise<void> => {
    if (await isAllowed()) return;
    send('blocked');
    throw fail('SecurityError', `Access to the feature "${name}" is disallowed by permissions policy.`);
  };

  const kit: Kit = {
    exact,
    inWindow,
    nextTask,
    fail,
    bytesOf: (text) => Uint8Array.from(text, (character) => character.charCodeAt(0)),
    call: (action, value) =>
      new Promise((resolve) => {
        results.set(++calls, resolve);
        send(action, value, calls);
      }),
    dress(target, className, members, events = []) {
      for (const type of events) {
        let handler: EventListener | null = null;
        const listener: EventListener = (event) => handler?.call(target, event);
        Object.defineProperty(target, `on${type}`, {
          get: () => handler,
          // A handler takes its turn among the listeners from when it is set.
          set(value) {
            handler = typeof value === 'function' ? value : null;
            (target as EventTarget)[handler ? 'addEventListener' : 'removeEventListener'](type, listener);
          },
        });
      }
      // A browser has these on the prototype, where a spread and JSON.stringify miss them.
      for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(members)))
        Object.defineProperty(target, key, { ...member, enumerable: false });
      const prototype = Reflect.get(globalThis, className)?.prototype;
      return prototype ? Object.setPrototypeOf(target, prototype) : target;
    },
    perDevice(make) {
      const made = new Map();
      return (found) => made.get(found.id) ?? made.set(found.id, make(found)).get(found.id);
    },
    async granted() {
      await assertAllowed();
      const { device, granted } = await kit.call<{ device?: never; granted: boolean }>('find');
      return granted ? device : undefined;
    },
    async choose(check) {
      const gesture = navigator.userActivation?.isActive ?? true;
      await assertAllowed();
      if (!gesture) throw fail('SecurityError', 'Must be handling a user gesture to show a permission request.');
      const matches = check();
      const { device } = await kit.call<{ device?: never }>('find');
      const chosen = device !== undefined && matches(device);
      if (device) await kit.call(chosen ? 'grant' : 'filtered');
      return chosen ? device : undefined;
    },
  };

  const start = (): object => {
    const { api, onEvent } = shim(kit, idl());
    const listen = async (): Promise<void> => {
      const allowed = await isAllowed();
      for (;;) {
        for (const event of (await exchange({ client, action: 'collect' })) ?? []) {
          if (event.type === 'result') {
            results.get(event.call)?.(event.value as never);
            results.delete(event.call);
          } else if (allowed) await onEvent(event);
          // The page gets to act on each event before the next, and so listens in time once `open` has resolved.
          await nextTask();
        }
      }
    };
    Reflect.set(globalThis, `${settings.name}Client`, client);
    send('start', inWindow && window !== window.top);
    if (!isSecureContext && location.protocol === 'http:') send('insecure');
    listen().catch(() => undefined);
    if (inWindow) {
      addEventListener('pagehide', () => send('leave'));
      // A browser does not cache a page that has used a device.
      addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
    }
    return api;
  };

  let started: object | undefined;
  Object.defineProperty(navigator, name, {
    configurable: true,
    get() {
      started ??= start();
      return started;
    },
  });
  if (inWindow && window === window.top) send('document');
}
