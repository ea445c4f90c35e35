import type { GatewayOptions } from '../gateway/options.ts';
import { GATEWAY_LIMIT_BYTES, parseGatewayFile } from './formats/gateway.ts';
import { readText } from './read.ts';

export function loadGatewayOptions(path: string): GatewayOptions {
  return parseGatewayFile(path, readText(path, GATEWAY_LIMIT_BYTES));
}
