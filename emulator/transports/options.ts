import { misuse } from '../../protocol/errors.ts';
import { type OptionsOf, option } from '../../protocol/options.ts';

export const LISTEN_OPTIONS = {
  /** Default 0, which picks a free port. */
  port: option.whole(0, 65535),
  /** Default `127.0.0.1`. */
  host: option.text(0, 255),
};
export type ListenOptions = OptionsOf<typeof LISTEN_OPTIONS>;

export const PLATFORM_OPTIONS = {
  /** Adds the habits that the real library or browser has on this system. */
  platform: option.word(['linux', 'macos', 'windows']),
};
export type PlatformOptions = OptionsOf<typeof PLATFORM_OPTIONS>;
export type Platform = NonNullable<PlatformOptions['platform']>;

/** The USB adapter through which a computer sees an RS232 reader. */
export const ADAPTER_OPTIONS = {
  /** The adapter's vendor ID, such as 0x0403. Give both IDs, or neither for a built-in port. */
  usbVendorId: option.whole(0, 0xffff),
  /** The adapter's product ID, such as 0x6001. */
  usbProductId: option.whole(0, 0xffff),
};

/** One set serves both of a page's device APIs, since a fixture does not know which its reader will need. */
export const PAGE_OPTIONS = { ...PLATFORM_OPTIONS, ...ADAPTER_OPTIONS };

export function withBothIds<Options extends OptionsOf<typeof ADAPTER_OPTIONS>>(options: Options): Options {
  if ((options.usbVendorId === undefined) === (options.usbProductId === undefined)) return options;
  const cause = 'The options must have both usbVendorId and usbProductId, or neither';
  misuse(cause, 'Give the other ID of the adapter too.');
}
