import { fields, formatVersion, parseWith, shapeOf } from '../../../protocol/schema.ts';
import { GATEWAY_OPTIONS, type GatewayOptions } from '../../gateway/options.ts';
import { parseSource } from './document.ts';

export const GATEWAY_LIMIT_BYTES = 128 * 1024;

export const gatewayFileShape = { version: formatVersion(1), ...shapeOf(GATEWAY_OPTIONS) };

export function parseGatewayFile(name: string, text: string): GatewayOptions {
  const source = parseSource(name, text, 'BAD_OPTION');
  const parse = () => parseWith(fields(gatewayFileShape), source.value, 'BAD_OPTION', "The gateway's options");
  const { version: _version, ...options } = source.check(parse);
  return options;
}
