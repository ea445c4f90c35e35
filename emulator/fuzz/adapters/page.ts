import { PassThrough } from 'node:stream';
import { checkKnownOptions, checkValue, option } from '../../../protocol/options.ts';
import { attachWebSerial } from '../../transports/browser/web-serial.ts';
import { attachWebHid } from '../../transports/browser/webhid.ts';
import { typeSwipe } from '../../transports/keyboard/type-swipe.ts';
import type { HostUnderTest } from '../pos/types.ts';

/** The part of a Playwright `Page` that is used here, so that nothing imports Playwright. */
interface FuzzedPage {
  on(event: 'console', listener: (message: { text(): string }) => void): unknown;
  on(event: 'pageerror', listener: (error: Error) => void): unknown;
  on(event: 'crash', listener: () => void): unknown;
  close(): Promise<void>;
}

export interface PageOptions<Page> {
  /** How the page reads cards: as a keyboard wedge, with Web Serial or with WebHID. */
  via: 'keyboard' | 'serial' | 'hid';
  /** Brings a new page to where it waits for a card: loads it, signs in, clicks Connect. */
  open(page: Page): unknown;
  /** Called before `open`, to pass on what the page makes of each card. By default it logs a JSON line to its console. */
  observe?: ((page: Page, report: (report: object | string) => void) => unknown) | undefined;
}

const PAGE_OPTIONS = {
  via: option.word(['keyboard', 'serial', 'hid']),
  open: option.callback<(page: unknown) => unknown>(),
  observe: option.callback(),
};

const INTERFACES = { keyboard: 'usb-keyboard', serial: 'rs232', hid: 'usb-hid' } as const;

/** A web page in Playwright. Each start is a new page of the given browser or context. */
export function pageHost<Page extends FuzzedPage>(
  browser: { newPage(): Promise<Page> },
  options: PageOptions<Page>,
): HostUnderTest {
  checkKnownOptions(PAGE_OPTIONS, options, 'pageHost');
  const via = checkValue(PAGE_OPTIONS.via, options?.via, 'via');
  const open = checkValue(PAGE_OPTIONS.open, options.open, 'open');
  const { observe } = options;
  checkValue(option.callback(), browser?.newPage, "The browser's newPage");
  const host: HostUnderTest<{ page: Page; said: PassThrough }> = {
    reader: { interface: INTERFACES[via] },
    async start(reader) {
      const page = await browser.newPage();
      // This keeps what the page says while it is being opened, until that is observed.
      const said = new PassThrough({ objectMode: true });
      try {
        if (via !== 'keyboard') await (via === 'serial' ? attachWebSerial : attachWebHid)(page as never, reader);
        if (observe) await observe(page, (report) => report && said.write(report));
        else page.on('console', (message) => said.write(message.text()));
        // A page lives on after an uncaught error, so that is only its log.
        page.on('pageerror', (error) => said.write(`Uncaught ${error}`));
        await open(page);
      } catch (error) {
        await page.close();
        throw error;
      }
      return { page, said };
    },
    observe({ page, said }, report, crashed) {
      said.on('data', report);
      page.on('crash', () => crashed('the page crashed'));
    },
    stop: ({ page }) => page.close(),
  };
  if (via === 'keyboard')
    host.swipe = ({ page }, reader, card, motion) => typeSwipe(page as never, reader, card, motion);
  return host;
}
