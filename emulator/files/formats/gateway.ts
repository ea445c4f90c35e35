import { option } from '../../../protocol/options.ts';
import { GATEWAY_OPTIONS, type GatewayOptions } from '../../gateway/options.ts';
import { parseSource } from './document.ts';
import { formatVersion } from './values.ts';

export const GATEWAY_LIMIT_BYTES = 128 * 1024;
export const GATEWAY_FILE = { version: formatVersion(1), ...GATEWAY_OPTIONS };

export function parseGatewayFile(name: string, text: string): GatewayOptions {
  const source = parseSource(name, text, 'BAD_OPTION');
  const { version: _version, ...options } = source.read(option.fields(GATEWAY_FILE), "The gateway's options");
  return options;
}
