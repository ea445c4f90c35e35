import type { ReaderOptions } from '../reader/options.ts';
import type { Reader } from '../reader/types.ts';
import { Registry } from './registry.ts';
import { type Ports, ServedReader } from './served-reader.ts';

const MOST_READERS = 5000;
const HISTORY_BUDGET_BYTES = 16 * 1024 * 1024;

/** A port of 0 is any free one, and a pty of true is at any path. `desktop` makes the focused window a host. */
export type PortRequest = Omit<Ports, 'pty' | 'busId'> & { pty?: string | true };

/** What a fleet needs from the place where it runs. */
interface FleetSetup {
  createReader(options: ReaderOptions): Reader;
  openPorts(served: ServedReader, ports: PortRequest): Promise<void>;
}

/** The readers of one process or page. */
export class Fleet extends Registry<ServedReader> {
  protected readonly noun = 'reader';
  /** Opens more ports for a reader. */
  readonly open: FleetSetup['openPorts'];
  readonly #createReader: FleetSetup['createReader'];
  #made = 0;
  /** Sees each new reader before any host can. */
  onReader: ((served: ServedReader) => void) | undefined;

  constructor({ createReader, openPorts }: FleetSetup) {
    super();
    this.#createReader = createReader;
    this.open = openPorts;
  }

  async create(options: ReaderOptions, ports: PortRequest, id = `r${++this.#made}`): Promise<ServedReader> {
    this.assertRoom(MOST_READERS);
    const historyBudget = (): number => HISTORY_BUDGET_BYTES / Math.max(this.members.size, 1);
    const served = new ServedReader(id, this.#createReader(options), historyBudget);
    this.members.set(id, served);
    this.onReader?.(served);
    try {
      await this.open(served, ports);
    } catch (error) {
      await this.remove(id);
      throw error;
    }
    return served;
  }
}
