import { type OptionsOf, option } from '../../protocol/options.ts';
import { PARSE_OPTIONS } from '../../protocol/parse/options.ts';

export const DECODE_OPTIONS = {
  ...PARSE_OPTIONS,
  /** Also gives the text around the messages, such as a log's own, as junk that has no problem. */
  passedOver: option.flag('also list the text around the messages, as junk that has no problem'),
};

export type DecodeOptions = OptionsOf<typeof DECODE_OPTIONS>;
