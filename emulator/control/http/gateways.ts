import type { GatewayRequest } from '../../gateway/gateway.ts';
import type { MockGateway } from '../../gateway/http/server.ts';
import type { GatewayOptions } from '../../gateway/options.ts';
import { Registry } from '../registry.ts';

const MOST_GATEWAYS = 1000;

export type ServedGateway = MockGateway & { id: string; port: number };

/** The mock gateways of one process. Unless one names an address, it listens where the readers do. */
export class Gateways extends Registry<ServedGateway> {
  protected readonly noun = 'gateway';
  readonly #host: string;
  #made = 0;

  constructor(host: string) {
    super();
    this.#host = host;
  }

  async create(
    options: GatewayOptions,
    id = `g${++this.#made}`,
    log?: (request: GatewayRequest) => void,
  ): Promise<ServedGateway> {
    this.assertRoom(MOST_GATEWAYS);
    const { Gateway } = await import('../../gateway/gateway.ts');
    const { listenAsGateway } = await import('../../gateway/http/server.ts');
    const gateway = new Gateway({ host: this.#host, ...options });
    if (log) gateway.charged.on(log);
    const mock = await listenAsGateway(gateway);
    const served = { ...mock, id, port: Number(mock.url.split(':').at(-1)) };
    this.members.set(id, served);
    return served;
  }
}
