import type { Identity } from './messages.ts';
import type { Shim } from './shim-kit.ts';

export interface HidIdentity extends Identity {
  vendorId: number;
  productId: number;
  productName: string;
  collections: { usagePage: number; usage: number }[];
}

/** `navigator.hid`, with one device. Where the WebHID specification and Chromium differ, it follows Chromium. */
export const webHidShim: Shim = ({ call, fail, dress, ...kit }, idl) => {
  const invalid = (message: string): DOMException => fail('InvalidStateError', message);
  const viewOf = (bytes: string): DataView => new DataView(kit.bytesOf(bytes).buffer);

  const newDevice = ({ id, vendorId, productId, productName, collections }: HidIdentity) => {
    const state = { opened: false, changing: false, forgotten: false };
    const assertSettled = (): void => {
      if (state.changing) throw invalid('An operation that changes the device state is in progress.');
    };
    const assertUsable = (): void => {
      assertSettled();
      if (state.forgotten) throw invalid('The device is forgotten.');
    };
    const change = async (action: string): Promise<boolean> => {
      state.changing = true;
      const done = await call<boolean>(action, { id });
      state.changing = false;
      return done;
    };
    /** The reader has no numbered reports, and no output report. */
    const transfer = async (failure: string, reportId: number, action?: string, bytes?: string): Promise<string> => {
      assertUsable();
      if (!state.opened) throw invalid('The device must be opened first.');
      const answer = action && reportId === 0 ? await call(action, { id, bytes }) : undefined;
      if (typeof answer !== 'string') throw fail('NotAllowedError', `Failed to ${failure} report.`);
      return answer;
    };
    const members = {
      vendorId,
      productId,
      productName,
      collections: Object.freeze(collections),
      get opened() {
        return state.opened;
      },
      async open() {
        assertUsable();
        if (state.opened) throw invalid('The device is already open.');
        state.opened = await change('open');
        if (!state.opened) throw fail('NotAllowedError', 'Failed to open the device.');
        current = made;
      },
      async close() {
        assertUsable();
        state.opened = false;
        await call('close', id);
      },
      async forget() {
        assertSettled();
        await change('forget');
        Object.assign(state, { opened: false, forgotten: true });
      },
      async sendReport(reportId: unknown, data: unknown) {
        await transfer('write the', idl.ranged(reportId, 8, 'reportId'), undefined, idl.bytes(data));
      },
      async sendFeatureReport(reportId: unknown, data: unknown) {
        await transfer('write the feature', idl.ranged(reportId, 8, 'reportId'), 'setFeature', idl.bytes(data));
      },
      async receiveFeatureReport(reportId: unknown) {
        return viewOf(await transfer('receive the feature', idl.ranged(reportId, 8, 'reportId'), 'getFeature'));
      },
    };
    const made = { state, device: dress(new EventTarget(), 'HIDDevice', members, ['inputreport']) };
    return made;
  };

  type Device = { state: { opened: boolean; forgotten: boolean }; device: EventTarget };
  /** The one that was opened last. */
  let current: Device | undefined;
  const deviceOf = kit.perDevice<HidIdentity, Device>(newDevice);
  const listOf = (identity: HidIdentity | undefined): EventTarget[] => (identity ? [deviceOf(identity).device] : []);

  const filterOf = (given: unknown) => {
    const { productId, usage, usagePage, vendorId } = idl.dictionary(given, 'HIDDeviceFilter');
    return {
      productId: idl.wrapped(productId, 16),
      usage: idl.wrapped(usage, 16),
      usagePage: idl.wrapped(usagePage, 16),
      vendorId: idl.wrapped(vendorId, 32),
    };
  };
  type Filter = ReturnType<typeof filterOf>;
  const assertValid = ({ vendorId, productId, usagePage, usage }: Filter): void => {
    if (productId !== undefined && vendorId === undefined)
      idl.refuse('A filter containing a productId must also contain a vendorId.');
    if (usage !== undefined && usagePage === undefined)
      idl.refuse('A filter containing a usage must also contain a usagePage.');
    if ((vendorId ?? usagePage) === undefined) idl.refuse('A filter must provide a property to filter by.');
  };
  const matches = (found: HidIdentity, filter: Filter): boolean =>
    Object.entries(filter).every(
      ([key, value]) => value === undefined || Reflect.get({ ...found, ...found.collections[0] }, key) === value,
    );
  async function requestDevice(given: unknown): Promise<EventTarget[]> {
    const options = idl.dictionary(given, 'HIDDeviceRequestOptions');
    const excluded = idl.sequence(options.exclusionFilters, filterOf);
    const filters = idl.sequence(options.filters, filterOf) ?? idl.refuse("Required member 'filters' is undefined.");
    const chosen = await kit.choose<HidIdentity>(() => {
      for (const filter of [...filters, ...(excluded ?? [])]) assertValid(filter);
      if (excluded?.length === 0) idl.refuse("'exclusionFilters', if present, must contain at least one filter.");
      return (found) =>
        (filters.length === 0 || filters.some((filter) => matches(found, filter))) &&
        !excluded?.some((filter) => matches(found, filter));
    });
    if (chosen) deviceOf(chosen).state.forgotten = false;
    return listOf(chosen);
  }
  const getDevices = async (): Promise<EventTarget[]> => listOf(await kit.granted<HidIdentity>());
  const members = kit.inWindow ? { getDevices, requestDevice } : { getDevices };
  const hid = dress(new EventTarget(), 'HID', members, ['connect', 'disconnect']);

  return {
    api: hid,
    onEvent(event) {
      if (event.type === 'data' && current?.state.opened) {
        const details = { device: current.device, reportId: 0, data: viewOf(event.bytes) };
        current.device.dispatchEvent(dress(new Event('inputreport'), 'HIDInputReportEvent', details));
      }
      // Chromium leaves `opened` set on a device that was unplugged.
      if (current && (event.type === 'forgotten' || (event.type === 'lost' && !kit.exact)))
        current.state.opened = false;
      if (!('device' in event)) return;
      const { device } = deviceOf(event.device as HidIdentity);
      hid.dispatchEvent(dress(new Event(event.type), 'HIDConnectionEvent', { device }));
    },
  };
};
