import { realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { attempt } from '../../../protocol/attempt.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { createReader } from '../../files/create-reader.ts';
import type { Reader } from '../../reader/types.ts';
import { type Pty, servePty } from '../../transports/pty/pty.ts';
import { serveTcp } from '../../transports/tcp.ts';
import type { UsbIpServer } from '../../transports/usbip/server.ts';
import { Fleet, type PortRequest } from '../fleet.ts';
import type { ServedReader } from '../served-reader.ts';
import { forbid } from './guards.ts';

/** Where a folder really is, with every link on the way followed. */
function realFolder(folder: string): string {
  const real = attempt(() => realpathSync(folder));
  // No port can be made in a folder that is missing, and trying will say so.
  return real ?? (folder === dirname(folder) ? folder : join(realFolder(dirname(folder)), basename(folder)));
}

/** A request must not be able to put a link just anywhere on the disk. */
export function ptyPath(given: string): string {
  const path = resolve(given);
  const real = join(realFolder(dirname(path)), basename(path));
  if ([tmpdir(), process.cwd()].some((folder) => real.startsWith(realFolder(folder) + sep))) return path;
  return forbid('A pty must be in the temporary or working folder', 'Give true, and a path is chosen for you.');
}

/** Where the temporary folder cannot be written, the system lacks ptys as Windows does, and callers go on without one. */
function serveAnyPty(reader: Reader): Promise<Pty> {
  return servePty(reader).catch((error) => {
    if (!(error instanceof SecureMagError)) throw error;
    const fix =
      error.code === 'UNAVAILABLE' ? error.fix : 'Set TMPDIR to a folder that you can write to. TCP still works.';
    throw new SecureMagError('UNAVAILABLE', error.reason, fix);
  });
}

/** A fleet whose readers get real ports, at this address. The rarer transports are loaded when asked for. */
export function fleetOn(host: string, mayType = false): Fleet {
  /** Readers that ask for the same USB/IP port share it, as devices share a bus. */
  const buses = new Map<number, { server: UsbIpServer; readers: number }>();
  async function openPorts({ reader, ports, closers }: ServedReader, request: PortRequest): Promise<void> {
    const { tcp, pty, device, rfc2217, usbip, desktop } = request;
    const keep = <Transport extends { close(): unknown }>(transport: Transport): Transport => {
      closers.push(() => transport.close());
      return transport;
    };
    if (desktop) {
      if (!mayType) forbid('This emulator may not type on its desktop', 'Start it with --desktop and a token.');
      const { serveDesktop } = await import('../../transports/keyboard/desktop/serve-desktop.ts');
      keep(await serveDesktop(reader));
      ports.desktop = true;
    }
    if (tcp !== undefined) ports.tcp = keep(await serveTcp(reader, { port: tcp, host })).port;
    if (rfc2217 !== undefined) {
      const { serveRfc2217 } = await import('../../transports/rfc2217/server.ts');
      ports.rfc2217 = keep(await serveRfc2217(reader, { port: rfc2217, host })).port;
    }
    if (pty !== undefined)
      ports.pty = keep(await (pty === true ? serveAnyPty(reader) : servePty(reader, { path: pty }))).path;
    if (device !== undefined) {
      const { serveDevice } = await import('../../transports/device/serve-device.ts');
      keep(serveDevice(reader, device));
      ports.device = device;
    }
    if (usbip === undefined) return;
    const { serveUsbIp } = await import('../../transports/usbip/server.ts');
    const shared = buses.get(usbip);
    const bus = shared ?? { server: await serveUsbIp(reader, { port: usbip, host }), readers: 0 };
    Object.assign(ports, { usbip: bus.server.port, busId: shared ? shared.server.add(reader) : '1-1' });
    buses.set(bus.server.port, bus);
    bus.readers++;
    closers.push(async () => {
      bus.server.remove(reader);
      if (--bus.readers > 0) return;
      buses.delete(bus.server.port);
      await bus.server.close();
    });
  }

  return new Fleet({ createReader, openPorts });
}
