import type { Connection } from '../../line/host.ts';
import type { WiredReader } from '../../line/wired-reader.ts';
import { type BrowserPage, installShim, Mailbox } from './page.ts';
import { type OpenRequest, webSerialShim } from './web-serial-shim.ts';

/** Puts the reader behind the page's `navigator.serial`. Call it before the page loads its scripts. */
export async function attachWebSerial(page: BrowserPage, reader: WiredReader): Promise<void> {
  const mailbox = new Mailbox();
  let connection: Connection | undefined;
  const close = (): void => connection?.close();
  const stopWatching = reader.watch({ onPower: () => mailbox.post({ type: 'presence', device: reader.available }) });
  page.on('close', () => {
    stopWatching();
    close();
  });
  await installShim(page, '__securemagSerial', webSerialShim, {
    start() {
      close();
      mailbox.reset();
      return reader.available;
    },
    open({ baudRate, ...format }: Required<OpenRequest>) {
      close();
      if (!reader.available) return false;
      connection = reader.connect({
        receive: (bytes) => mailbox.post({ type: 'data', bytes: [...bytes] }),
        serialFormat: () => ({ ...format, baud: baudRate }),
      });
      return true;
    },
    write: (bytes: number[]) => connection?.write(Uint8Array.from(bytes)),
    rts: (ready: boolean) => connection?.setRts(ready),
    collect: () => mailbox.collect(),
    close,
  });
}
