import { createRequire } from 'node:module';

import { SecureMagError } from '../../protocol/errors.ts';
import type { Parity } from '../../protocol/wire/serial.ts';
import type { WiredReader } from '../line/wired-reader.ts';
import { reportOverrun } from './listener.ts';
import { Outbox } from './outbox.ts';

// These packages have types for their CommonJS builds only.
type MockBindingInterface = import('@serialport/binding-mock', { with: {
  'resolution-mode': 'require',
}}).MockBindingInterface;
type BindingInterface = import('@serialport/bindings-interface', { with: {
  'resolution-mode': 'require',
}}).BindingInterface;
type MockPortBinding = Awaited<ReturnType<MockBindingInterface['open']>>;
type SetOptions = Parameters<MockPortBinding['set']>[0];

export interface MockSerialPort {
  readonly path: string;
  /** For `SerialPortStream`. `SerialPortMock` uses this binding already. */
  readonly binding: BindingInterface;
  close(): Promise<void>;
}

/** By path. A port that was closed stays, as undefined, because the mock binding cannot forget a single port. */
const ports = new Map<string, { reader: WiredReader; hangUp?: () => void } | undefined>();
let wrapped: MockBindingInterface | undefined;

/** The mock binding has no hooks, so the open port's own methods are wrapped. Gives the function that unplugs it. */
function attach(port: MockPortBinding, reader: WiredReader): () => void {
  const [write, read, set, close, flush] = [
    port.write.bind(port),
    port.read.bind(port),
    port.set.bind(port),
    port.close.bind(port),
    port.flush.bind(port),
  ];
  let failRead: ((error: Error) => void) | undefined;
  let unplugged = false;
  const gone = (): Error => new Error('The device was disconnected');
  const outbox = new Outbox({
    offer(bytes) {
      if (port.port.data.length > 0) return 0;
      if (port.isOpen) port.emitData(bytes);
      return bytes.length;
    },
    onOverrun: () => reportOverrun(reader),
  });
  const hangUp = (): void => {
    unplugged = true;
    connection.close();
    if (port.port.data.length === 0) failRead?.(gone());
  };
  const connection = reader.connect({
    receive: (bytes, { apart }) => outbox.push(bytes, apart),
    hangUp,
    serialFormat() {
      const { baudRate, dataBits, parity, stopBits } = port.port.openOpt ?? port.openOptions;
      return { baud: baudRate, dataBits: dataBits ?? 8, parity: (parity ?? 'none') as Parity, stopBits: stopBits ?? 1 };
    },
  });
  port.write = async (bytes: Buffer) => {
    if (unplugged) throw gone();
    await write(bytes);
    connection.write(bytes);
  };
  port.read = (...request: Parameters<typeof read>) =>
    new Promise((resolve, reject) => {
      outbox.flush();
      failRead = reject;
      if (unplugged && port.port.data.length === 0) reject(gone());
      else read(...request).then(resolve, reject);
    });
  port.set = async (signals: SetOptions) => {
    await set(signals);
    if (signals.rts !== undefined) connection.setRts(signals.rts);
  };
  port.flush = async () => {
    outbox.clear();
    await flush();
  };
  port.close = async () => {
    connection.close();
    outbox.clear();
    await close();
  };
  return hangUp;
}

function mockBinding(): MockBindingInterface {
  if (wrapped) return wrapped;
  // `serialport` loads the CommonJS build, which has its own list of ports.
  const binding: MockBindingInterface = createRequire(import.meta.url)('@serialport/binding-mock').MockBinding;
  const { open, list } = binding;
  const isAway = (path: string): boolean => ports.has(path) && !ports.get(path)?.reader.available;
  binding.list = async () => (await list()).filter(({ path }) => !isAway(path));
  binding.open = async (options) => {
    const port = await open(options);
    if (isAway(options.path)) {
      await port.close();
      throw new Error(`Error: No such file or directory, cannot open ${options.path}`);
    }
    const entry = ports.get(options.path);
    if (entry) entry.hangUp = attach(port, entry.reader);
    return port;
  };
  wrapped = binding;
  return binding;
}

/** Puts the reader behind a path of `@serialport/binding-mock`, in this process. */
export function mockSerialPort(
  reader: WiredReader,
  { path = `/dev/securemag${ports.size}` }: { path?: string } = {},
): MockSerialPort {
  if (ports.get(path))
    throw new SecureMagError(
      'IN_USE',
      `The mock port ${path} has a reader already`,
      'Close that one, or choose another path.',
    );
  const binding = mockBinding();
  binding.createPort(path, { manufacturer: 'ID TECH' });
  const entry: { reader: WiredReader; hangUp?: () => void } = { reader };
  ports.set(path, entry);
  return {
    path,
    binding,
    async close() {
      entry.hangUp?.();
      if (ports.get(path) === entry) ports.set(path, undefined);
    },
  };
}
