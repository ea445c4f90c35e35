import { createRequire } from 'node:module';
import { attempt } from '../../../protocol/attempt.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { checkKnownOptions, type OptionsOf, option } from '../../../protocol/options.ts';
import { cableOf } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { ADAPTER_OPTIONS, withBothIds } from '../options.ts';
import { type OpenOptions, type OpenPort, PortBinding } from './serialport-binding.ts';

type PortInfo = { path: string } & Record<
  'manufacturer' | 'serialNumber' | 'pnpId' | 'locationId' | 'vendorId' | 'productId',
  string | undefined
>;

interface Binding {
  list(): Promise<PortInfo[]>;
  open(options: OpenOptions): Promise<OpenPort>;
}

export interface MockSerialPort {
  readonly path: string;
  /** For `SerialPortStream`. `SerialPortMock` uses this binding already. */
  readonly binding: Binding;
  close(): Promise<void>;
}

const MOCK_OPTIONS = {
  /** The default is `/dev/securemag0`, then `/dev/securemag1`, and so on. */
  path: option.text(1, 4096),
  ...ADAPTER_OPTIONS,
};

interface MockBinding extends Binding {
  createPort(path: string | symbol, options: object): void;
  reset(): void;
}

interface Device {
  reader: Reader;
  opened: PortBinding[];
  unlist(): void;
}

/** By path. One that was closed stays, as undefined, so that opening it fails as a missing device does. */
const devices = new Map<string, Device | undefined>();
let wrapped: [MockBinding, ...MockBinding[]] | undefined;
let count = 0;

function openDevice(options: OpenOptions): PortBinding {
  if (!options.baudRate) throw new TypeError('"baudRate" is not a valid baudRate');
  const device = devices.get(options.path);
  if (!device || !cableOf(device.reader).available)
    throw new Error(`Error: No such file or directory, cannot open ${options.path}`);
  if (cableOf(device.reader).refusesOpen()) throw new Error(`Error: Permission denied, cannot open ${options.path}`);
  device.opened = device.opened.filter(({ isOpen }) => isOpen);
  if (options.lock !== false && device.opened.some(({ locking }) => locking))
    throw new Error('Error Resource temporarily unavailable Cannot lock port');
  const port = new PortBinding(device.reader, options);
  device.opened.push(port);
  port.link.open();
  return port;
}

function wrap(binding: MockBinding): MockBinding {
  const { open, createPort, reset } = binding;
  binding.open = async (options) =>
    devices.has(options?.path) ? Promise.resolve(options).then(openDevice) : open(options);
  binding.createPort = (path, options) => {
    // A path that a reader has given up is anyone's.
    if (typeof path === 'string' && !devices.get(path)) devices.delete(path);
    createPort(path, options);
  };
  // As with the binding's own ports, one that is open goes on working.
  binding.reset = () => {
    for (const device of devices.values()) device?.unlist();
    devices.clear();
    count = 0;
    reset();
  };
  return binding;
}

/** `serialport` loads the CommonJS build, and a test's `import` the other. Each has its own list of ports. */
function mockBindings(): [MockBinding, ...MockBinding[]] {
  if (wrapped) return wrapped;
  const load = createRequire(import.meta.url);
  wrapped = [wrap(load('@serialport/binding-mock').MockBinding)];
  // Jest, and Node before 20.19 or 22.12, cannot require an ES module. There only the result's `binding` is ours.
  const imported = attempt(() => load(load.resolve('@serialport/binding-mock').replace(/\.js$/, '-esm.mjs')));
  if (imported) wrapped.push(wrap(imported.MockBinding));
  return wrapped;
}

/**
 * Gives the function that adds a port to the mock binding's list or takes it away. The binding cannot remove a port,
 * and `SerialPortMock` keeps the `list` that it found at import, so this catches the private table as it is written to.
 */
function listing(binding: MockBinding, path: string, details: object): (listed: boolean) => void {
  const key = Symbol();
  let setListed = (_listed: boolean): void => undefined;
  Object.defineProperty(Object.prototype, key, {
    configurable: true,
    set(this: Record<string, unknown>, entry: { info: PortInfo }) {
      entry.info.path = path;
      setListed = (listed) => (listed ? Reflect.set(this, path, entry) : Reflect.deleteProperty(this, path));
    },
  });
  try {
    binding.createPort(key, details);
  } finally {
    Reflect.deleteProperty(Object.prototype, key);
  }
  return setListed;
}

/** Puts the reader behind a path of `@serialport/binding-mock`, in this process. */
export function mockSerialPort(reader: Reader, options: OptionsOf<typeof MOCK_OPTIONS> = {}): MockSerialPort {
  const cable = cableOf(reader);
  const checked = withBothIds(checkKnownOptions(MOCK_OPTIONS, options, 'mockSerialPort'));
  const { path = `/dev/securemag${count}`, usbVendorId, usbProductId } = checked;
  const taken = devices.get(path);
  if (taken && !cableOf(taken.reader).closed) {
    const cause = `The mock port ${path} has a reader already`;
    throw new SecureMagError('IN_USE', cause, 'Close that one, or choose another path.');
  }
  count++;
  const bindings = mockBindings();
  const hex = (id?: number): string | undefined => id?.toString(16).padStart(4, '0');
  const details = { manufacturer: 'ID TECH', vendorId: hex(usbVendorId), productId: hex(usbProductId) };
  const lists = bindings.map((binding) => listing(binding, path, details));
  const setListed = (listed: boolean): void => {
    for (const setIn of lists) setIn(listed);
  };
  setListed(cable.available);
  const stopWatching = cable.watch({ onPower: () => setListed(cable.available) });
  const unlist = (): void => {
    stopWatching();
    if (devices.get(path) !== device) return;
    devices.set(path, undefined);
    setListed(false);
  };
  const device: Device = { reader, opened: [], unlist };
  devices.set(path, device);
  return {
    path,
    binding: bindings[0],
    async close() {
      unlist();
      for (const port of device.opened) port.link.hangUp();
    },
  };
}
