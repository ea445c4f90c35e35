import type { Identity } from './messages.ts';
import type { Shim } from './shim-kit.ts';

export interface PortIdentity extends Identity {
  info: { usbVendorId?: number | undefined; usbProductId?: number | undefined };
}

/** `navigator.serial`, with one port. Where the Web Serial specification and Chromium differ, it follows Chromium. */
export const webSerialShim: Shim = ({ call, fail, dress, ...kit }, idl) => {
  const LARGEST_BUFFER_BYTES = 16 * 1024 * 1024;
  const RECEIPT_BYTES = 64 * 1024;
  const lostError = (): DOMException => fail('NetworkError', 'The device has been lost.');

  /** The streams of one opening of a port. */
  const newConnection = (bufferSize: number) => {
    const unread: Uint8Array<ArrayBuffer>[] = [];
    /** How many bytes the page has read or thrown away. */
    let taken = 0;
    let lost = false;
    let source: { stream: ReadableStream; controller: ReadableByteStreamController; wanted: boolean } | undefined;
    let sink: { stream: WritableStream; controller: WritableStreamDefaultController } | undefined;
    let onSinkGone = (): void => undefined;

    // The reader limits what a page leaves unread, so it is told how much has gone.
    const count = (bytes: number): void => {
      if ((taken % RECEIPT_BYTES) + bytes >= RECEIPT_BYTES && !lost) void call('taken', taken + bytes);
      taken += bytes;
    };
    const discard = (how: 'flushed' | 'closed'): void => {
      const bytes = unread.splice(0).reduce((total, { length }) => total + length, 0);
      count(bytes);
      if (!lost) void call('discarded', { how, bytes, taken });
    };
    const endIfLost = async (): Promise<void> => {
      if (!lost || unread.length > 0) return;
      // An error empties every pipe behind the stream, so the last bytes get time to pass through.
      await kit.nextTask();
      source?.controller.error(lostError());
      source = undefined;
    };
    const feed = (): void => {
      const [next] = unread;
      if (!source?.wanted || !next) return;
      source.wanted = false;
      const length = Math.min(next.length, bufferSize, source.controller.byobRequest?.view?.byteLength ?? bufferSize);
      if (length < next.length) unread[0] = next.subarray(length);
      else unread.shift();
      count(length);
      source.controller.enqueue(next.slice(0, length));
      void endIfLost();
    };
    const newSource = (): typeof source => {
      const made = { wanted: false } as NonNullable<typeof source>;
      made.stream = new ReadableStream({
        type: 'bytes',
        start: (controller) => void Object.assign(made, { controller }),
        pull() {
          made.wanted = true;
          feed();
        },
        async cancel() {
          made.wanted = false;
          discard('flushed');
          // A browser flushes first, so a page that does not wait still has the old stream and its lock.
          await kit.nextTask();
          if (source === made) source = undefined;
        },
      });
      return made;
    };
    const dropSink = (): void => {
      sink = undefined;
      onSinkGone();
    };
    const newSink = (): typeof sink => {
      const made = {} as NonNullable<typeof sink>;
      const release = async (): Promise<void> => {
        await kit.nextTask();
        dropSink();
      };
      made.stream = new WritableStream({
        start: (controller) => void Object.assign(made, { controller }),
        async write(chunk) {
          if (await call('write', idl.bytes(chunk))) return;
          dropSink();
          throw lostError();
        },
        close: release,
        abort: release,
      });
      return made;
    };

    return {
      isLost: () => lost,
      readable(): ReadableStream | null {
        if (!lost || unread.length > 0) source ??= newSource();
        return source?.stream ?? null;
      },
      writable(): WritableStream | null {
        if (!lost) sink ??= newSink();
        return sink?.stream ?? null;
      },
      receive(bytes: string): void {
        unread.push(kit.bytesOf(bytes));
        feed();
      },
      lose(keepUnread: boolean): Promise<void> {
        lost = true;
        if (!keepUnread) discard('closed');
        sink?.controller.error(lostError());
        dropSink();
        return endIfLost();
      },
      closeStreams(): Promise<unknown> {
        if (source?.stream.locked) idl.refuse('Cannot cancel a locked stream');
        discard('closed');
        const cancelled = source?.stream.cancel();
        source = undefined;
        if (sink?.stream.locked) idl.refuse('Cannot abort a locked stream');
        // A stream that a bad chunk has broken never ends, and a browser's `close` waits for it all the same.
        const gone =
          sink &&
          new Promise<void>((resolve) => {
            onSinkGone = resolve;
          });
        const aborted = sink?.stream.abort(fail('InvalidStateError', 'The port is closed.'));
        return Promise.allSettled([cancelled, aborted, gone]);
      },
    };
  };

  const optionsOf = (given: unknown) => {
    const options = idl.dictionary(given, 'SerialOptions');
    const { baudRate, bufferSize = 255, dataBits = 8, flowControl = 'none', parity = 'none', stopBits = 1 } = options;
    if (baudRate === undefined) idl.refuse("Required member 'baudRate' is undefined.");
    idl.choice(flowControl, ['none', 'hardware'], 'FlowControlType');
    return {
      baud: idl.ranged(baudRate, 32, 'baudRate'),
      bufferSize: idl.ranged(bufferSize, 32, 'bufferSize'),
      dataBits: idl.ranged(dataBits, 8, 'dataBits'),
      parity: idl.choice(parity, ['none', 'even', 'odd'], 'ParityType'),
      stopBits: idl.ranged(stopBits, 8, 'stopBits'),
    };
  };

  /** The port that this frame has open, or had when it was lost. */
  let current: { connection: ReturnType<typeof newConnection>; forget(): void } | undefined;

  const newPort = ({ id, info }: PortIdentity) => {
    let state: 'closed' | 'opening' | 'opened' | 'closing' = 'closed';
    let connection: ReturnType<typeof newConnection> | undefined;
    let connected = true;
    let replugged = false;
    const assertOpen = (): void => {
      if (!connection) throw fail('InvalidStateError', 'The port is closed.');
    };
    const reachSignals = async (verb: string, requestToSend?: unknown): Promise<void> => {
      const used = connection;
      await (requestToSend === undefined || used?.isLost() ? kit.nextTask() : call('rts', Boolean(requestToSend)));
      if (used?.isLost()) throw fail('NetworkError', `Failed to ${verb} control signals.`);
    };
    const reset = (): void => {
      if (current?.connection === connection) current = undefined;
      [state, connection] = ['closed', undefined];
    };
    const members = {
      get connected() {
        return connected;
      },
      get readable() {
        return state === 'opened' ? connection?.readable() : null;
      },
      get writable() {
        return state === 'opened' ? connection?.writable() : null;
      },
      getInfo: () => ({ ...info }),
      async open(given: unknown) {
        const { bufferSize, ...format } = optionsOf(given);
        // In a browser the port that comes back is a new one, so a page need not have closed the old.
        if (replugged && state === 'opened') reset();
        replugged = false;
        if (state === 'opening') throw fail('InvalidStateError', 'A call to open() is already in progress.');
        if (state !== 'closed') throw fail('InvalidStateError', 'The port is already open.');
        if (format.baud === 0) idl.refuse('Requested baud rate must be greater than zero.');
        if (![7, 8].includes(format.dataBits)) idl.refuse('Requested number of data bits must be 7 or 8.');
        if (![1, 2].includes(format.stopBits)) idl.refuse('Requested number of stop bits must be 1 or 2.');
        if (bufferSize === 0 || bufferSize > LARGEST_BUFFER_BYTES)
          idl.refuse(`Requested buffer size must be 1 to ${LARGEST_BUFFER_BYTES} bytes.`);
        state = 'opening';
        state = (await call('open', { id, format })) ? 'opened' : 'closed';
        if (state === 'closed') throw fail('NetworkError', 'Failed to open serial port.');
        connection = newConnection(bufferSize);
        current = { connection, forget: reset };
      },
      async close() {
        if (state === 'closing') throw fail('InvalidStateError', 'A call to close() is already in progress.');
        if (!connection) throw fail('InvalidStateError', 'The port is already closed.');
        const streams = connection.closeStreams();
        state = 'closing';
        await streams;
        await call('close', id);
        reset();
      },
      forget: async () => void (await call('forget')),
      async setSignals(given: unknown) {
        const { requestToSend, dataTerminalReady, break: sendBreak } = idl.dictionary(given, 'SerialOutputSignals');
        assertOpen();
        if ([requestToSend, dataTerminalReady, sendBreak].every((signal) => signal === undefined))
          idl.refuse('Signals dictionary must contain at least one member.');
        await reachSignals('set', requestToSend);
      },
      async getSignals() {
        assertOpen();
        await reachSignals('get');
        return { clearToSend: true, dataCarrierDetect: false, dataSetReady: false, ringIndicator: false };
      },
    };
    const port = dress(new EventTarget(), 'SerialPort', members, ['connect', 'disconnect']);
    const announce = (type: 'connect' | 'disconnect'): void => {
      connected = type === 'connect';
      replugged = connected;
      // The event is the port's, and bubbles to `navigator.serial` unless a listener stops it before this last one.
      const event = Object.defineProperty(new Event(type, { bubbles: true }), 'target', { value: port });
      let bubbles = false;
      const last = (): void => {
        bubbles = !event.cancelBubble;
      };
      port.addEventListener(type, last);
      port.dispatchEvent(event);
      port.removeEventListener(type, last);
      if (bubbles) serial.dispatchEvent(event);
    };
    return { port, announce };
  };

  const portOf = kit.perDevice(newPort);

  const filterOf = (given: unknown) => {
    const { bluetoothServiceClassId, usbProductId, usbVendorId } = idl.dictionary(given, 'SerialPortFilter');
    const [product, vendor] = [idl.wrapped(usbProductId, 16), idl.wrapped(usbVendorId, 16)];
    return { bluetooth: bluetoothServiceClassId !== undefined, product, vendor };
  };
  async function requestPort(given: unknown): Promise<EventTarget> {
    const options = idl.dictionary(given, 'SerialPortRequestOptions');
    idl.sequence(options.allowedBluetoothServiceClassIds, String);
    const filters = idl.sequence(options.filters, filterOf) ?? [];
    const found = await kit.choose<PortIdentity>(() => {
      for (const { bluetooth, product, vendor } of filters) {
        if (bluetooth && (vendor ?? product) !== undefined)
          idl.refuse('A filter cannot specify both bluetoothServiceClassId and usbVendorId or usbProductId.');
        if (!bluetooth && vendor === undefined) idl.refuse('A filter must provide a usbVendorId.');
      }
      return ({ info: { usbVendorId, usbProductId } }) =>
        filters.length === 0 ||
        filters.some(
          ({ bluetooth, product = usbProductId, vendor }) =>
            !bluetooth && vendor === usbVendorId && product === usbProductId,
        );
    });
    if (!found) throw fail('NotFoundError', 'No port selected by the user.');
    return portOf(found).port;
  }
  async function getPorts(): Promise<EventTarget[]> {
    const found = await kit.granted<PortIdentity>();
    return found ? [portOf(found).port] : [];
  }
  const members = kit.inWindow ? { getPorts, requestPort } : { getPorts };
  const serial = dress(new EventTarget(), 'Serial', members, ['connect', 'disconnect']);

  return {
    api: serial,
    async onEvent(event) {
      const open = current;
      if (event.type === 'data') open?.connection.receive(event.bytes);
      if (event.type === 'lost' || event.type === 'disconnect') await open?.connection.lose(true);
      if (event.type === 'forgotten') {
        open?.forget();
        await open?.connection.lose(false);
      }
      if ('device' in event) portOf(event.device as PortIdentity).announce(event.type);
    },
  };
};
