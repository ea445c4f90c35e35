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

interface OpenPage<Page> {
  page: Page;
  /** What it said while it was being opened. */
  early: (object | string)[];
  report(report: object | string): void;
  crashed(how: string): void;
}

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
  const host: HostUnderTest<OpenPage<Page>> = {
    reader: { interface: INTERFACES[via] },
    async start(reader) {
      const page = await browser.newPage();
      const early: OpenPage<Page>['early'] = [];
      const opened: OpenPage<Page> = { page, early, report: (said) => early.push(said), crashed: () => undefined };
      try {
        if (via !== 'keyboard') await (via === 'serial' ? attachWebSerial : attachWebHid)(page as never, reader);
        if (observe) await observe(page, (report) => opened.report(report));
        else page.on('console', (message) => opened.report(message.text()));
        // A page lives on after an uncaught error, so that is only its log.
        page.on('pageerror', (error) => opened.report(`Uncaught ${error}`));
        page.on('crash', () => opened.crashed('the page crashed'));
        await open(page);
      } catch (error) {
        await page.close();
        throw error;
      }
      return opened;
    },
    observe(opened, report, crashed) {
      Object.assign(opened, { report, crashed });
      for (const said of opened.early) report(said);
    },
    stop: ({ page }) => page.close(),
  };
  if (via === 'keyboard')
    host.swipe = ({ page }, reader, card, motion) => typeSwipe(page as never, reader, card, motion);
  return host;
}
