import { SecureMagError } from '../../protocol/errors.ts';
import { quote } from '../../protocol/text.ts';
import { createReader } from '../line/wired-reader.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { servePty } from '../transports/pty/pty.ts';
import { serveRfc2217 } from '../transports/rfc2217/server.ts';
import { serveTcp } from '../transports/tcp.ts';
import { serveUsbIp, type UsbIpServer } from '../transports/usbip/server.ts';
import { Station } from './station.ts';

const MOST_READERS = 5000;
const HISTORY_BUDGET_BYTES = 16 * 1024 * 1024;

/** A port of 0 is any free one. */
export interface PortRequest {
  tcp?: number | undefined;
  pty?: string | undefined;
  rfc2217?: number | undefined;
  usbip?: number | undefined;
}

/** The readers of one process. */
export class Fleet {
  readonly #host: string;
  readonly #stations = new Map<string, Station>();
  /** Readers that ask for the same USB/IP port share it, as devices share a bus. */
  readonly #buses = new Map<number, { server: UsbIpServer; readers: number }>();
  #made = 0;

  constructor(host: string) {
    this.#host = host;
  }

  list(): Station[] {
    return [...this.#stations.values()];
  }

  get(id: string): Station {
    const station = this.#stations.get(id);
    if (!station)
      throw new SecureMagError('NOT_FOUND', `There is no reader ${quote(id)}`, 'GET /api/readers lists them.');
    return station;
  }

  async create(options: ReaderOptions, ports: PortRequest, id = `r${++this.#made}`): Promise<Station> {
    if (this.#stations.size >= MOST_READERS)
      throw new SecureMagError('TOO_LARGE', `A process holds at most ${MOST_READERS} readers`, 'Remove some.');
    const station = new Station(
      id,
      createReader(options),
      () => HISTORY_BUDGET_BYTES / Math.max(this.#stations.size, 1),
    );
    this.#stations.set(id, station);
    try {
      await this.open(station, ports);
    } catch (error) {
      await this.remove(id);
      throw error;
    }
    return station;
  }

  async open(station: Station, { tcp, pty, rfc2217, usbip }: PortRequest): Promise<void> {
    const { reader, ports, closers } = station;
    const host = this.#host;
    const keep = <Transport extends { close(): unknown }>(transport: Transport): Transport => {
      closers.push(() => transport.close());
      return transport;
    };
    if (tcp !== undefined) ports.tcp = keep(await serveTcp(reader, { port: tcp, host })).port;
    if (rfc2217 !== undefined) ports.rfc2217 = keep(await serveRfc2217(reader, { port: rfc2217, host })).port;
    if (pty !== undefined) ports.pty = keep(await servePty(reader, { path: pty })).path;
    if (usbip === undefined) return;
    const shared = this.#buses.get(usbip);
    const bus = shared ?? { server: await serveUsbIp(reader, { port: usbip, host }), readers: 0 };
    Object.assign(ports, { usbip: bus.server.port, busId: shared ? shared.server.add(reader) : '1-1' });
    this.#buses.set(bus.server.port, bus);
    bus.readers++;
    closers.push(async () => {
      bus.server.remove(reader);
      if (--bus.readers > 0) return;
      this.#buses.delete(bus.server.port);
      await bus.server.close();
    });
  }

  async remove(id: string): Promise<void> {
    const station = this.get(id);
    this.#stations.delete(id);
    await station.close();
  }

  async close(): Promise<void> {
    await Promise.all(this.list().map(({ id }) => this.remove(id)));
  }
}
