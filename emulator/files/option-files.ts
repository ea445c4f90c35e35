import type { CardData } from '../../protocol/card/card.ts';
import type { GatewayOptions } from '../gateway/options.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { CARD_LIMIT_BYTES, parseCard } from './formats/card.ts';
import { mergeOptions } from './formats/merge-options.ts';
import { GATEWAY_LIMIT_BYTES, PROFILE_LIMIT_BYTES, parseGatewayFile, parseProfile } from './formats/options.ts';
import { readText } from './read.ts';

export function loadCard(path: string): CardData {
  return parseCard(path, readText(path, CARD_LIMIT_BYTES));
}

export function loadGatewayOptions(path: string): GatewayOptions {
  return parseGatewayFile(path, readText(path, GATEWAY_LIMIT_BYTES));
}

/** The options, with those of the profile at `path` read in under them. */
export function withProfile(path: string, options: ReaderOptions): ReaderOptions {
  return mergeOptions(parseProfile(path, readText(path, PROFILE_LIMIT_BYTES)), options);
}
