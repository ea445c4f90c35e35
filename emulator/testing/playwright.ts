import { test as base, type Page, type TestInfo } from '@playwright/test';
import type { CardData } from '../../protocol/card/card.ts';
import { misuse, SecureMagError } from '../../protocol/errors.ts';
import { isKeyboard } from '../../protocol/interfaces.ts';
import { createReader } from '../files/create-reader.ts';
import type { MockGateway } from '../gateway/http/server.ts';
import type { GatewayOptions } from '../gateway/options.ts';
import { gatewayTraffic } from '../gateway/traffic.ts';
import { serveGateway } from '../index.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { partsOf } from '../reader/parts.ts';
import type { SwipeResult } from '../reader/swipe-result.ts';
import type { Reader, UntilState } from '../reader/types.ts';
import { Attachment, PAGE_NOTE } from '../transports/browser/attachment.ts';
import { attachWebSerial, type WebSerialOptions } from '../transports/browser/web-serial.ts';
import { attachWebHid } from '../transports/browser/webhid.ts';
import { type TypeOptions, typeSwipe } from '../transports/keyboard/type-swipe.ts';
import { closeWithWarnings, reportWarnings } from './verdict.ts';

export interface ReaderFixtures {
  /** Change it with `test.use`. The default is a USB keyboard reader on the manual clock. */
  readerOptions: ReaderOptions;
  /** For Web Serial and WebHID: the platform, and the IDs of an RS232 reader's USB adapter. */
  attachOptions: WebSerialOptions;
  reader: Reader;
  /**
   * Swipes for the page: as key presses, through Web Serial or through WebHID, as the interface asks. With those two it
   * first gives the page `waitForHostMs`, by default 5,000, to open the device. With `when`, it first waits for
   * that state of the reader, for `timeoutMs` at most.
   */
  swipe: (
    card?: string | CardData,
    options?: TypeOptions & { waitForHostMs?: number; when?: UntilState; timeoutMs?: number },
  ) => Promise<SwipeResult>;
  /** Change it with `test.use`. */
  gatewayOptions: GatewayOptions;
  /** A mock payment gateway on a free loopback port. */
  gateway: MockGateway;
}

const WAIT_FOR_HOST_MS = 5000;
const USE_FIXTURE = 'Only the fixture swipe types into the page. reader.swipe() does not.';

const typesKeys = (reader: Reader): boolean => isKeyboard(partsOf(reader).firmware.port.name);

async function attach(page: Page, reader: Reader, options: WebSerialOptions): Promise<void> {
  const { line } = partsOf(reader);
  const { name } = line.port;
  const withNoDevice = (api: 'serial' | 'hid'): Promise<void> => new Attachment(line, api).install(page);
  await (name === 'rs232' ? attachWebSerial(page, reader, options) : withNoDevice('serial'));
  await (name === 'rs232' || name === 'ps2' ? withNoDevice('hid') : attachWebHid(page, reader, options));
}

/** A click on "Connect" returns before the page has opened the device. */
async function waitForPage(reader: Reader, timeoutMs: number): Promise<void> {
  const { line, dispatcher } = partsOf(reader);
  if (!line.available) return;
  await reader.hostConnected({ timeoutMs }).catch((error) => {
    if (!(error instanceof SecureMagError) || error.code !== 'TIMEOUT') throw error;
    dispatcher.emit({ type: 'line', message: `${PAGE_NOTE}had not opened the device, so nobody got this swipe.` });
  });
}

/** Reporters cut an attachment short, so the likely causes go into an error of their own. */
async function explainFailure(testInfo: TestInfo, traffic: string, notes: Set<string>): Promise<void> {
  await testInfo.attach('securemag-traffic', { body: traffic, contentType: 'text/plain' });
  // What the page did comes first, since it is the reason for what the reader saw.
  const causes = [...notes, traffic.slice(0, traffic.indexOf('SecureMag traffic')).trim()].filter(Boolean);
  const failed = testInfo.status === 'failed' || testInfo.status === 'timedOut';
  if (failed && causes.length > 0) throw Object.assign(new Error(`SecureMag: ${causes.join('\n')}`), { stack: '' });
}

/** Playwright's `test`, with a fresh reader for each test, in its page. A failure carries the reader's traffic. */
export const test: ReturnType<typeof base.extend<ReaderFixtures>> = base.extend<ReaderFixtures>({
  readerOptions: [{}, { option: true }],
  attachOptions: [{}, { option: true }],
  async reader({ readerOptions }, use, testInfo) {
    const reader = createReader({ interface: 'usb-keyboard', clock: 'manual', ...readerOptions });
    const notes = new Set<string>();
    reader.on(({ message }) => message.startsWith(PAGE_NOTE) && notes.add(message));
    await use(reader);
    const warnings = await closeWithWarnings(reader);
    if (typesKeys(reader) && warnings.some((line) => line.includes('swipe-not-delivered'))) warnings.push(USE_FIXTURE);
    if (testInfo.status !== testInfo.expectedStatus) return explainFailure(testInfo, reader.traffic(), notes);
    testInfo.annotations.push(...warnings.map((description) => ({ type: 'warning', description })));
    reportWarnings(reader, warnings);
  },
  gatewayOptions: [{}, { option: true }],
  async gateway({ gatewayOptions }, use, testInfo) {
    const gateway = await serveGateway(gatewayOptions);
    await use(gateway);
    await gateway.close();
    const attachment = { body: gatewayTraffic(gateway.requests()), contentType: 'text/plain' };
    if (testInfo.status !== testInfo.expectedStatus) await testInfo.attach('securemag-gateway', attachment);
  },
  // A `beforeEach` may load the page before the test has named the reader.
  async page({ page, reader, attachOptions }, use) {
    await attach(page, reader, attachOptions);
    await use(page);
  },
  async swipe({ page, reader }, use) {
    await use(async (card, { waitForHostMs = WAIT_FOR_HOST_MS, when, timeoutMs, ...options } = {}) => {
      if (when === undefined && timeoutMs !== undefined)
        misuse('timeoutMs has no state to wait for', 'Give when too, such as ready.');
      const types = typesKeys(reader);
      // A page that takes keys opens nothing, so it is always there.
      if (when !== undefined && !(types && ['connected', 'ready', 'new-host'].includes(when)))
        await reader.until(when, { timeoutMs });
      if (types) return typeSwipe(page, reader, card, options);
      const { hostLayout: _layout, advanceTimers: _advance, ...motion } = options;
      await waitForPage(reader, waitForHostMs);
      return reader.swipe(card, motion);
    });
  },
});
