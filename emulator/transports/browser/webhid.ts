import { checkOptions } from '../../../protocol/options.ts';
import { PRODUCT_IDS, productName, reportDescriptor, VENDOR_ID } from '../../../protocol/wire/descriptors.ts';
import { cableOf } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { PAGE_OPTIONS, type PlatformOptions } from '../options.ts';
import { MOST_UNREAD_REPORTS, UsbDevice, usbModeOf } from '../usb-device.ts';
import { Attachment, type Client, type Session } from './attachment.ts';
import type { DevicePage } from './driver.ts';
import { collectionsOf } from './hid-collections.ts';
import type { HidIdentity } from './webhid-shim.ts';

/** Browsers keep keyboards from pages, so in keyboard mode there is no device. */
function identityOf(reader: Reader, id: number): HidIdentity | undefined {
  const mode = usbModeOf(reader);
  if (!cableOf(reader).available || mode === 'usb-keyboard') return undefined;
  const collections = collectionsOf(reportDescriptor(mode));
  return { id, vendorId: VENDOR_ID, productId: PRODUCT_IDS[mode], productName: productName(mode), collections };
}

/** Puts the reader behind the page's `navigator.hid`. Call it before the page loads its scripts. */
export async function attachWebHid(page: DevicePage, reader: Reader, options: PlatformOptions = {}): Promise<void> {
  usbModeOf(reader);
  const { platform } = checkOptions(PAGE_OPTIONS, options, 'The options of attachWebHid');
  const cable = cableOf(reader);
  const attachment = new Attachment(cable, 'hid');
  const opened = new Set<UsbDevice>();
  let enumerations = 0;
  let changed = true;

  // An open device may stay until the page has read a last reply, and the new one comes only after that.
  const enumerate = (): void => {
    if (!changed || opened.size > 0) return;
    changed = false;
    // Chromium remembers a permission only for a device with a serial number, and the reader has none.
    attachment.plug(identityOf(reader, ++enumerations), platform === undefined);
  };
  const onChange = (): void => {
    changed = true;
    enumerate();
  };

  const newSession = (client: Client): Session => {
    let device: UsbDevice | undefined;
    const deviceWith = (id: number): UsbDevice | undefined => (id === enumerations ? device : undefined);
    const close = (): void => {
      const closing = device;
      device = undefined;
      if (!closing) return;
      opened.delete(closing);
      closing.close();
      enumerate();
    };
    const host = {
      windows: platform === 'windows',
      pieces: true,
      onReport() {
        for (const report of device?.reports.splice(0) ?? []) {
          if (client.waiting >= MOST_UNREAD_REPORTS) device?.link.reportOverrun();
          else client.post({ type: 'data', bytes: report.toString('latin1') });
        }
      },
      onGone() {
        client.post({ type: 'lost' });
        close();
      },
    };
    const actions = {
      open({ id }: { id: number }): boolean {
        if (changed || !attachment.mayOpen(id)) return false;
        device = new UsbDevice(reader, host);
        opened.add(device);
        device.link.open();
        return true;
      },
      close: (id: number) => deviceWith(id) && close(),
      setFeature({ id, bytes }: { id: number; bytes: string }): string | undefined {
        const open = deviceWith(id);
        open?.setFeature(Buffer.from(bytes, 'latin1'));
        return open && '';
      },
      getFeature({ id }: { id: number }): string | undefined {
        const report = deviceWith(id)?.getFeature().toString('latin1');
        // Chromium on Linux takes an empty report for a failure.
        return report === '' && platform === 'linux' ? undefined : report;
      },
    };
    return { actions, close };
  };

  enumerate();
  await attachment.install(page, {
    exact: platform !== undefined,
    inWorkers: usbModeOf(reader) !== 'usb-keyboard',
    newSession,
    watcher: { onPower: onChange, onUsbMode: onChange },
    whyFiltered: () =>
      `the reader does not match. Its IDs in hex are 0ACD and ${PRODUCT_IDS[usbModeOf(reader)].toString(16)}.`,
  });
}
