import { SecureMagError } from '../../protocol/errors.ts';
import { quote } from '../../protocol/text.ts';
import type { ReaderOptions } from '../reader/options.ts';
import type { Reader } from '../reader/types.ts';
import { ServedReader } from './served-reader.ts';

const MOST_READERS = 5000;
const HISTORY_BUDGET_BYTES = 16 * 1024 * 1024;

/** A port of 0 is any free one. */
export interface PortRequest {
  tcp?: number | undefined;
  /** A path, or true for any. */
  pty?: string | true | undefined;
  device?: string | undefined;
  rfc2217?: number | undefined;
  usbip?: number | undefined;
  /** Makes the focused window a host. */
  desktop?: boolean | undefined;
}

/** What a fleet needs from the place where it runs. */
export interface FleetSetup {
  createReader(options: ReaderOptions): Reader;
  openPorts(served: ServedReader, ports: PortRequest): Promise<void>;
}

/** The readers of one process or page. */
export class Fleet {
  readonly #setup: FleetSetup;
  readonly #readers = new Map<string, ServedReader>();
  #made = 0;
  /** Sees each new reader before any host can. */
  onReader: ((served: ServedReader) => void) | undefined;

  constructor(setup: FleetSetup) {
    this.#setup = setup;
  }

  list(): ServedReader[] {
    return [...this.#readers.values()];
  }

  get(id: string): ServedReader {
    const served = this.#readers.get(id);
    if (!served)
      throw new SecureMagError('NOT_FOUND', `There is no reader ${quote(id)}`, 'GET /api/readers lists them.');
    return served;
  }

  async create(options: ReaderOptions, ports: PortRequest, id = `r${++this.#made}`): Promise<ServedReader> {
    if (this.#readers.size >= MOST_READERS)
      throw new SecureMagError('TOO_LARGE', `A process holds at most ${MOST_READERS} readers`, 'Remove some.');
    const served = new ServedReader(
      id,
      this.#setup.createReader(options),
      () => HISTORY_BUDGET_BYTES / Math.max(this.#readers.size, 1),
    );
    this.#readers.set(id, served);
    this.onReader?.(served);
    try {
      await this.open(served, ports);
    } catch (error) {
      await this.remove(id);
      throw error;
    }
    return served;
  }

  open(served: ServedReader, ports: PortRequest): Promise<void> {
    return this.#setup.openPorts(served, ports);
  }

  async remove(id: string): Promise<void> {
    const served = this.get(id);
    this.#readers.delete(id);
    await served.close();
  }

  async close(): Promise<void> {
    await Promise.all(this.list().map(({ id }) => this.remove(id)));
  }
}
