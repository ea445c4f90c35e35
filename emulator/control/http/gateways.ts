import { SecureMagError } from '../../../protocol/errors.ts';
import { quote } from '../../../protocol/text.ts';
import type { GatewayRequest } from '../../gateway/gateway.ts';
import type { MockGateway } from '../../gateway/http/server.ts';
import type { GatewayOptions } from '../../gateway/options.ts';

const MOST_GATEWAYS = 1000;

export type ServedGateway = MockGateway & { id: string; port: number };

/** The mock gateways of one process. Unless one names an address, it listens where the readers do. */
export class Gateways {
  readonly #host: string;
  readonly #gateways = new Map<string, ServedGateway>();
  #made = 0;

  constructor(host: string) {
    this.#host = host;
  }

  list(): ServedGateway[] {
    return [...this.#gateways.values()];
  }

  get(id: string): ServedGateway {
    const served = this.#gateways.get(id);
    if (served) return served;
    throw new SecureMagError('NOT_FOUND', `There is no gateway ${quote(id)}`, 'GET /api/gateways lists them.');
  }

  async create(
    options: GatewayOptions,
    id = `g${++this.#made}`,
    log?: (request: GatewayRequest) => void,
  ): Promise<ServedGateway> {
    if (this.#gateways.size >= MOST_GATEWAYS)
      throw new SecureMagError('TOO_LARGE', `A process holds at most ${MOST_GATEWAYS} gateways`, 'Remove some.');
    const { Gateway } = await import('../../gateway/gateway.ts');
    const { listenAsGateway } = await import('../../gateway/http/server.ts');
    const gateway = new Gateway({ host: this.#host, ...options });
    if (log) gateway.onRequest(log);
    const mock = await listenAsGateway(gateway);
    const served = { ...mock, id, port: Number(mock.url.split(':').at(-1)) };
    this.#gateways.set(id, served);
    return served;
  }

  async remove(id: string): Promise<void> {
    const served = this.get(id);
    this.#gateways.delete(id);
    await served.close();
  }

  async close(): Promise<void> {
    await Promise.all(this.list().map(({ id }) => this.remove(id)));
  }
}
