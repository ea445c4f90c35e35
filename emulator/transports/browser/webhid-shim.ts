import type { PageEvent, Shim } from './page.ts';

export interface HidIdentity {
  vendorId: number;
  productId: number;
  productName: string;
  collections: { usagePage: number; usage: number }[];
}

/** `navigator.hid`, as the WebHID API specifies it, with one device that is already granted. */
export const webHidShim: Shim = (call) => {
  type Filter = Partial<Record<'vendorId' | 'productId' | 'usagePage' | 'usage', number>>;
  const fail = (name: string, message: string): DOMException => new DOMException(message, name);
  const withHandlers = <Target extends EventTarget>(target: Target, ...types: string[]): Target => {
    for (const type of types) {
      Reflect.set(target, `on${type}`, null);
      target.addEventListener(type, (event) =>
        (Reflect.get(target, `on${type}`) as EventListener | null)?.call(target, event),
      );
    }
    return target;
  };
  let granted = true;

  const assertGranted = (): void => {
    if (!granted) throw fail('InvalidStateError', 'The device is forgotten.');
  };

  const newDevice = (identity: HidIdentity) => {
    let opening = false;
    const check = (reportId: number): void => {
      if (!made.opened) throw fail('InvalidStateError', 'The device must be opened first.');
      if (reportId !== 0) throw fail('NotAllowedError', 'The device has no numbered reports.');
    };
    const made = Object.assign(withHandlers(new EventTarget(), 'inputreport'), identity, {
      opened: false,
      async open() {
        assertGranted();
        if (made.opened || opening) throw fail('InvalidStateError', 'The device is already open.');
        opening = true;
        made.opened = device === made && (await call<boolean>('open'));
        opening = false;
        if (!made.opened) throw fail('NetworkError', 'Failed to open the device.');
      },
      async close() {
        assertGranted();
        made.opened = false;
        if (device === made) await call('close');
      },
      async forget() {
        const closing = granted && made.close();
        granted = false;
        await closing;
      },
      async sendReport(reportId: number) {
        check(reportId);
        throw fail('NotAllowedError', 'Failed to write the report.');
      },
      async sendFeatureReport(reportId: number, data: BufferSource) {
        check(reportId);
        await call('setFeature', [
          ...(ArrayBuffer.isView(data)
            ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
            : new Uint8Array(data)),
        ]);
      },
      async receiveFeatureReport(reportId: number) {
        check(reportId);
        return new DataView(Uint8Array.from(await call<number[]>('getFeature')).buffer);
      },
    });
    return made;
  };
  let device: (EventTarget & HidIdentity & { opened: boolean }) | undefined;

  const matches = (found: HidIdentity, filter: Filter): boolean =>
    Object.entries(filter).every(
      ([key, value]) => value === undefined || Reflect.get({ ...found, ...found.collections[0] }, key) === value,
    );
  const ready = call<HidIdentity | null>('start').then((identity) => {
    device = identity ? newDevice(identity) : undefined;
  });
  const hid = Object.assign(withHandlers(new EventTarget(), 'connect', 'disconnect'), {
    getDevices: () => ready.then(() => (granted && device ? [device] : [])),
    async requestDevice(options: { filters: Filter[]; exclusionFilters?: Filter[] }) {
      if (!Array.isArray(options?.filters)) throw new TypeError('The filters member is required.');
      if (!navigator.userActivation.isActive) throw fail('SecurityError', 'Requesting a device needs a user gesture.');
      if (options.exclusionFilters?.length === 0) throw new TypeError('The exclusion filters may not be empty.');
      const isIncomplete = ({ vendorId, productId, usagePage, usage }: Filter): boolean =>
        (productId !== undefined && vendorId === undefined) || (usage !== undefined && usagePage === undefined);
      if ([...options.filters, ...(options.exclusionFilters ?? [])].some(isIncomplete))
        throw new TypeError('A filter is not valid.');
      await ready;
      const found = device;
      if (!found || options.exclusionFilters?.some((filter) => matches(found, filter))) return [];
      if (options.filters.length > 0 && !options.filters.some((filter) => matches(found, filter))) return [];
      granted = true;
      return [found];
    },
  });
  Object.defineProperty(navigator, 'hid', { value: hid, configurable: true });

  const onEvent = (event: PageEvent): void => {
    if (event.type === 'data') {
      const data = new DataView(Uint8Array.from(event.bytes).buffer);
      if (device?.opened) device.dispatchEvent(Object.assign(new Event('inputreport'), { device, reportId: 0, data }));
      return;
    }
    const gone = device;
    device = event.device ? newDevice(event.device as HidIdentity) : undefined;
    if (gone) {
      gone.opened = false;
      if (granted) hid.dispatchEvent(Object.assign(new Event('disconnect'), { device: gone }));
    }
    if (device && granted) hid.dispatchEvent(Object.assign(new Event('connect'), { device }));
  };
  ready.then(async () => {
    for (;;) for (const event of await call<PageEvent[]>('collect')) onEvent(event);
  });
};
