import { loadGatewayOptions } from '../files/option-files.ts';
import type { GatewayOptions } from '../gateway/options.ts';
import { flagGroup } from './flags.ts';

export const addGatewayFlag = flagGroup((command) =>
  command.option('--gateway [file]', 'start a mock payment gateway, with the options in this YAML or JSON file'),
);

/** Undefined where no gateway was asked for. */
export function gatewayOptionsOf({ gateway }: { gateway?: string | true }): GatewayOptions | undefined {
  return typeof gateway === 'string' ? loadGatewayOptions(gateway) : gateway && {};
}
