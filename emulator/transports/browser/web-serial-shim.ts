import type { PageEvent, Shim } from './page.ts';

export interface OpenRequest {
  baudRate: number;
  dataBits?: number;
  stopBits?: number;
  parity?: 'none' | 'even' | 'odd';
  bufferSize?: number;
  flowControl?: string;
}

/** `navigator.serial`, as the Web Serial API specifies it, with one port that is already granted. */
export const webSerialShim: Shim = (call) => {
  const fail = (name: string, message: string): DOMException => new DOMException(message, name);
  const lost = (): DOMException => fail('NetworkError', 'The device has been lost.');
  let state: 'closed' | 'opened' | 'lost' = 'closed';
  let granted = true;
  let bufferSize = 255;
  let readable: ReadableStream<Uint8Array> | null = null;
  let writable: WritableStream<BufferSource> | null = null;
  let unread: number[][] = [];
  let wake = (): void => undefined;

  const newReadable = (): ReadableStream<Uint8Array> =>
    new ReadableStream({
      type: 'bytes',
      async pull(controller) {
        while (unread.length === 0 && state === 'opened') {
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
        }
        const [next] = unread;
        if (!next) {
          readable = null;
          throw lost();
        }
        controller.enqueue(Uint8Array.from(next.splice(0, bufferSize)));
        if (next.length === 0) unread.shift();
      },
      cancel() {
        unread = [];
        readable = null;
        wake = () => undefined;
      },
    });
  const release = (): void => {
    writable = null;
  };
  const newWritable = (): WritableStream<BufferSource> =>
    new WritableStream({
      async write(chunk) {
        if (state !== 'opened') throw lost();
        if (!ArrayBuffer.isView(chunk) && !(chunk instanceof ArrayBuffer))
          throw new TypeError('The chunk is not a BufferSource.');
        const bytes = ArrayBuffer.isView(chunk)
          ? new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength)
          : new Uint8Array(chunk);
        await call('write', [...bytes]);
      },
      close: release,
      abort: release,
    });
  const assertOpen = (): void => {
    if (state === 'closed') throw fail('InvalidStateError', 'The port is closed.');
  };

  const port = Object.assign(new EventTarget(), {
    connected: true,
    onconnect: null,
    ondisconnect: null,
    getInfo: () => ({}),
    async open(options: OpenRequest) {
      if (state !== 'closed') throw fail('InvalidStateError', 'The port is already open.');
      const { baudRate, dataBits = 8, stopBits = 1, parity = 'none', flowControl = 'none' } = options ?? {};
      const named = ['none', 'even', 'odd'].includes(parity) && ['none', 'hardware'].includes(flowControl);
      if (
        !(baudRate > 0) ||
        ![7, 8].includes(dataBits) ||
        ![1, 2].includes(stopBits) ||
        !named ||
        options.bufferSize === 0
      ) {
        throw new TypeError('The serial options are not valid.');
      }
      bufferSize = options.bufferSize ?? 255;
      state = 'opened';
      if (await call('open', { baudRate, dataBits, stopBits, parity })) return;
      state = 'closed';
      throw fail('NetworkError', 'Failed to open serial port.');
    },
    async close() {
      assertOpen();
      if (readable?.locked || writable?.locked) throw new TypeError('Cannot close a port whose stream is locked.');
      await Promise.allSettled([readable?.cancel(), writable?.abort()]);
      [state, readable, writable, unread] = ['closed', null, null, []];
      await call('close');
    },
    async forget() {
      granted = false;
      state = 'closed';
      await call('close');
    },
    async setSignals(signals: { requestToSend?: boolean; dataTerminalReady?: boolean; break?: boolean } = {}) {
      assertOpen();
      if ((signals.requestToSend ?? signals.dataTerminalReady ?? signals.break) === undefined)
        throw new TypeError('No signal is given.');
      if (signals.requestToSend !== undefined) await call('rts', signals.requestToSend);
    },
    async getSignals() {
      assertOpen();
      return { clearToSend: true, dataCarrierDetect: false, dataSetReady: false, ringIndicator: false };
    },
  });
  Object.defineProperties(port, {
    readable: { get: () => (readable ??= state === 'opened' ? newReadable() : null) },
    writable: { get: () => (writable ??= state === 'opened' ? newWritable() : null) },
  });

  const setPresent = (present: unknown): void => {
    port.connected = present === true;
  };
  const ready = call('start').then(setPresent);
  const serial = Object.assign(new EventTarget(), {
    onconnect: null,
    ondisconnect: null,
    getPorts: () => ready.then(() => (granted && port.connected ? [port] : [])),
    async requestPort({ filters = [] }: { filters?: Record<string, unknown>[] } = {}) {
      if (!navigator.userActivation.isActive) throw fail('SecurityError', 'Requesting a port needs a user gesture.');
      const isValid = ({ usbVendorId, usbProductId, bluetoothServiceClassId }: Record<string, unknown>): boolean =>
        bluetoothServiceClassId === undefined ? usbVendorId !== undefined : (usbVendorId ?? usbProductId) === undefined;
      if (!filters.every(isValid)) throw new TypeError('A filter is not valid.');
      await ready;
      // Filters name USB or Bluetooth devices, and this is a plain RS232 port.
      if (!port.connected || filters.length > 0) throw fail('NotFoundError', 'No port selected by the user.');
      granted = true;
      return port;
    },
  });
  for (const target of [port, serial]) {
    for (const type of ['connect', 'disconnect'] as const) {
      target.addEventListener(type, (event) => (target[`on${type}`] as EventListener | null)?.call(target, event));
    }
  }
  Object.defineProperty(navigator, 'serial', { value: serial, configurable: true });

  ready.then(async () => {
    for (;;) {
      for (const event of await call<PageEvent[]>('collect')) {
        if (event.type === 'data' && state === 'opened') unread.push(event.bytes);
        if (event.type === 'presence' && event.device !== port.connected) {
          setPresent(event.device);
          if (state === 'opened') state = 'lost';
          // The event is the port's, and bubbles to `navigator.serial`.
          for (const target of [port, serial]) {
            target.dispatchEvent(
              Object.defineProperty(new Event(port.connected ? 'connect' : 'disconnect', { bubbles: true }), 'target', {
                value: port,
              }),
            );
          }
        }
        wake();
      }
    }
  });
};
