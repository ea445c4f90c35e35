import { isRecord } from '../../../../protocol/input.ts';
import { checkKnownOptions, checkOptions } from '../../../../protocol/options.ts';
import {
  DEVICE_RELEASE,
  MANUFACTURER,
  PRODUCT_IDS,
  productName,
  VENDOR_ID,
} from '../../../../protocol/wire/descriptors.ts';
import { cableOf, isReader } from '../../../reader/cable.ts';
import type { Reader } from '../../../reader/types.ts';
import { afterNextPoll } from '../../../system/wall-clock.ts';
import { PAGE_OPTIONS, PLATFORM_OPTIONS, type PlatformOptions } from '../../options.ts';
import { usbModeOf } from '../../usb-device.ts';
import { type Address, areNumbers, demand, parseAddress } from './arguments.ts';
import { AsyncHidDevice } from './async-device.ts';
import { asTypeError, HidDevice } from './device.ts';
import { type Driver, Handle, type HidDeviceInfo } from './handle.ts';

/** The part of node-hid that finds and opens devices. */
export interface MockNodeHid {
  devices(vendorId?: number, productId?: number): HidDeviceInfo[];
  devicesAsync(vendorId?: number, productId?: number): Promise<HidDeviceInfo[]>;
  HID: new (...address: Address) => HidDevice;
  HIDAsync: (abstract new (
    ...never: never[]
  ) => AsyncHidDevice) & { open(...address: Address): Promise<AsyncHidDevice> };
  setDriverType(type: string): void;
  getHidapiVersion(): string;
}

function deviceInfo(reader: Reader, path: string): HidDeviceInfo {
  const mode = usbModeOf(reader);
  const usage = mode === 'usb-keyboard' ? { usagePage: 1, usage: 6 } : { usagePage: 0xff00, usage: 1 };
  const names = { serialNumber: '', manufacturer: MANUFACTURER, product: productName(mode) };
  const ids = { vendorId: VENDOR_ID, productId: PRODUCT_IDS[mode] };
  return { ...ids, path, ...names, release: DEVICE_RELEASE, interface: 0, ...usage };
}

/** What each of hidapi's drivers says to a user without permission. node-hid adds it to its own words. */
function noPermission(driver: Driver, path: string): string {
  if (driver === 'libusb') return 'hid_error is not implemented yet';
  if (driver === 'windows') return 'open_device: (0x00000005) Access is denied.';
  if (driver !== 'macos') return `Failed to open a device with path '${path}': Permission denied`;
  return 'hid_open_path: failed to open IOHIDDevice from mach entry: (0xE00002E2) (iokit/common) not permitted';
}

/** Takes the place of the node-hid module, with these readers as its devices. It needs no kernel. */
export function mockNodeHid(...given: Reader[] | [...Reader[], PlatformOptions]): MockNodeHid {
  const last: unknown = given.at(-1);
  const hasOptions = isRecord(last) && !isReader(last);
  const options = checkOptions(PAGE_OPTIONS, hasOptions ? last : {}, 'The options of mockNodeHid');
  // A page's options are taken too, with a warning that an adapter's IDs mean nothing here.
  const { platform } = checkKnownOptions(PLATFORM_OPTIONS, options, 'mockNodeHid');
  const readers = (hasOptions ? given.slice(0, -1) : given) as Reader[];
  for (const reader of readers) usbModeOf(reader);
  let driverType = 'hidraw';
  let loaded: { driver: Driver } | undefined;
  /** node-hid settles on a driver at its first use. */
  const driver = (): Driver => {
    loaded ??= { driver: driverType !== 'hidraw' && (platform ?? 'linux') === 'linux' ? 'libusb' : platform };
    return loaded.driver;
  };
  let opened: { handle: Handle; exclusive: boolean }[] = [];

  const present = (): { reader: Reader; info: HidDeviceInfo }[] =>
    readers.flatMap((reader, index) =>
      cableOf(reader).available ? [{ reader, info: deviceInfo(reader, `/dev/hidraw${index}`) }] : [],
    );

  const list = (name: string, ids: unknown[]): HidDeviceInfo[] => {
    const failure = `unexpected number of arguments to HID.${name}() call, expecting either no arguments or vendor and product ID`;
    demand(areNumbers(ids, 0) || areNumbers(ids, 2), failure);
    const [vendor, product] = ids as number[];
    return present()
      .map(({ info }) => info)
      .filter(({ vendorId, productId }) => (vendor || vendorId) === vendorId && (product || productId) === productId);
  };

  const open = (address: unknown[], missing: string): Handle => {
    const { matches, options, failure } = parseAddress(address, missing);
    const valid = driver() !== 'macos' || !options || typeof options.nonExclusive === 'boolean';
    demand(valid, 'nonExclusive flag should be a boolean');
    const found = present().find(({ info }) => matches(info));
    opened = opened.filter(({ handle }) => handle.state === 'open');
    const others = opened.filter(({ handle }) => handle.reader === found?.reader);
    if (!found || others.some(({ exclusive }) => exclusive)) throw new Error(failure);
    const { reader, info } = found;
    if (cableOf(reader).refusesOpen()) throw new Error(`${failure}: ${noPermission(driver(), info.path)}`);
    // libusb claims the interface, and macOS seizes the device unless it is told not to.
    const seizes = driver() === 'macos' && !options?.nonExclusive;
    if (seizes && usbModeOf(reader) === 'usb-keyboard') {
      cableOf(reader).log('macOS lets only root seize a keyboard. Open it with { nonExclusive: true }.');
      throw new Error(failure);
    }
    const handle = new Handle(reader, info, driver());
    if (seizes) for (const other of others) other.handle.cutOffBy(handle);
    opened.push({ handle, exclusive: seizes || driver() === 'libusb' });
    return handle;
  };

  class HID extends HidDevice {
    constructor(...address: Address) {
      super(asTypeError(() => open(address, 'HID constructor requires at least one argument')));
    }
  }
  class HIDAsync extends AsyncHidDevice {
    static async open(...address: Address): Promise<AsyncHidDevice> {
      return new HIDAsync(open(address, 'HIDAsync::Create requires at least one arguments'));
    }
  }

  return {
    devices: (...ids) => list('devices', ids),
    async devicesAsync(...ids) {
      const found = list('devicesAsync', ids);
      await afterNextPoll();
      return found;
    },
    HID,
    HIDAsync,
    setDriverType(type) {
      driverType = type || 'hidraw';
    },
    // There is no hidapi here.
    getHidapiVersion: () => '0.0.0',
  };
}
