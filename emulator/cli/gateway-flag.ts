import type { GatewayOptions } from '../gateway/options.ts';
import { flagGroup } from './flags.ts';

export const addGatewayFlag = flagGroup((command) =>
  command.option('--gateway [file]', 'start a mock payment gateway, with the options in this YAML or JSON file'),
);

/** Undefined where no gateway was asked for. */
export async function gatewayOptionsOf({ gateway }: { gateway?: string | true }): Promise<GatewayOptions | undefined> {
  if (typeof gateway !== 'string') return gateway && {};
  return (await import('../files/gateway-file.ts')).loadGatewayOptions(gateway);
}
