import { checkOptions, type OptionsOf } from '../../../protocol/options.ts';
import type { SerialFormat } from '../../../protocol/wire/serial.ts';
import { cableOf, type Link, UNREAD_LIMIT_BYTES } from '../../reader/cable.ts';
import type { Reader } from '../../reader/types.ts';
import { PAGE_OPTIONS, withBothIds } from '../options.ts';
import { Attachment, type Client, type Session } from './attachment.ts';
import type { DevicePage } from './driver.ts';
import type { PortIdentity } from './web-serial-shim.ts';

export type WebSerialOptions = OptionsOf<typeof PAGE_OPTIONS>;

/** Puts the reader behind the page's `navigator.serial`. Call it before the page loads its scripts. */
export async function attachWebSerial(page: DevicePage, reader: Reader, options: WebSerialOptions = {}): Promise<void> {
  const { platform, ...info } = withBothIds(checkOptions(PAGE_OPTIONS, options, 'The options of attachWebSerial'));
  const cable = cableOf(reader);
  const attachment = new Attachment(cable, 'serial');
  /** One frame or worker at a time can have the port open. */
  let owner: Link | undefined;
  let pluggings = 0;

  const follow = (): void => {
    if (cable.available === (attachment.identity !== undefined)) return;
    // Chromium makes a new SerialPort each time that an adapter is plugged in.
    const identity: PortIdentity = { id: platform ? ++pluggings : 0, info };
    attachment.plug(cable.available ? identity : undefined);
  };

  const newSession = (client: Client): Session => {
    let link: Link | undefined;
    let openId: number | undefined;
    let takenBytes = 0;
    let postedBytes = 0;
    const receive = (bytes: Buffer): void => {
      if (postedBytes - takenBytes >= UNREAD_LIMIT_BYTES) link?.reportOverrun();
      else {
        postedBytes += bytes.length;
        client.post({ type: 'data', bytes: bytes.toString('latin1') });
      }
    };
    const open = ({ id, format }: { id: number; format: SerialFormat }): boolean => {
      if (!attachment.mayOpen(id) || owner?.listening) return false;
      [openId, takenBytes, postedBytes] = [id, 0, 0];
      link = cable.connect({ receive, hangUp: () => client.post({ type: 'lost' }), serialFormat: () => format });
      owner = link;
      link.open();
      return true;
    };
    const write = (bytes: string): boolean => {
      const connected = link?.listening === true;
      link?.write(Buffer.from(bytes, 'latin1'));
      return connected;
    };
    const actions = {
      open,
      write,
      rts: (ready: boolean) => link?.setRts(ready),
      close: (id: number) => id === openId && link?.close(),
      /** Bytes that were still on their way to the page are lost with a close, and not with a flush. */
      discarded({ how, bytes, taken }: { how: 'flushed' | 'closed'; bytes: number; taken: number }) {
        const onTheirWay = postedBytes - taken;
        if (bytes + onTheirWay > 0 && (how === 'closed' || onTheirWay === 0))
          link?.reportUnread(how, bytes + onTheirWay);
      },
      taken(count: number) {
        takenBytes = count;
      },
    };
    return { actions, close: () => link?.close() };
  };

  follow();
  const adapter = info.usbVendorId === undefined ? 'port, which has no USB IDs,' : 'USB adapter';
  await attachment.install(page, {
    exact: platform !== undefined,
    inWorkers: true,
    newSession,
    watcher: { onPower: follow },
    whyFiltered: () => `the reader's ${adapter} does not match. Set the options usbVendorId and usbProductId.`,
  });
}
