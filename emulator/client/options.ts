import { type OptionsOf, option } from '../../protocol/options.ts';
import { PARSE_OPTIONS } from '../../protocol/parse/options.ts';
import { TIMEOUT_MS } from '../reader/wait-options.ts';

export const CLIENT_OPTIONS = {
  ...PARSE_OPTIONS,
  /** How long to wait for a reply, or for the rest of a frame. Default 5000. */
  timeoutMs: TIMEOUT_MS,
  /** The silence that ends a clear or typed swipe, which has no framing. Default 150. */
  idleMs: TIMEOUT_MS,
  /** Adds the MAC to setting commands at level 4, for a reader that asks for it. */
  mac: option.flag(),
};
export type ClientOptions = OptionsOf<typeof CLIENT_OPTIONS>;
