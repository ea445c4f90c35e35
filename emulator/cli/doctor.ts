import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { release, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { reasonOf, SecureMagError } from '../../protocol/errors.ts';
import { createReader } from '../files/create-reader.ts';
import { findProgram } from '../system/process/command-line.ts';
import { WINDOWS } from '../system/win32.ts';
import { listSerialDevices } from '../transports/device/open.ts';
import { WINDOWS_DESKTOP } from '../transports/keyboard/desktop/send-input.ts';
import { X11_DESKTOP } from '../transports/keyboard/desktop/x11.ts';
import { servePty } from '../transports/pty/pty.ts';
import { serveRfc2217 } from '../transports/rfc2217/server.ts';
import { serveTcp } from '../transports/tcp.ts';
import { serveUsbIp } from '../transports/usbip/server.ts';
import { jsonLine, print, table } from './terminal.ts';

const COM_PAIR = 'install a virtual pair such as com0com, and give one end to --device. See docs/windows.md.';

function lack(cause: string, fix: string): never {
  throw new SecureMagError('UNAVAILABLE', cause, fix);
}

function needsPackage(...names: string[]): void {
  const folders = createRequire(join(process.cwd(), 'index.js')).resolve.paths(names[0] as string) ?? [];
  if (names.some((name) => folders.some((folder) => existsSync(join(folder, name))))) return;
  lack(`This project does not have ${names[0]}`, `npm install --save-dev ${names[0]}`);
}

async function tryPty(): Promise<void> {
  if (WINDOWS) lack('Windows has no ptys', `For a COM port, ${COM_PAIR}`);
  const folder = mkdtempSync(join(tmpdir(), 'securemag-'));
  try {
    await (await servePty(createReader(), { path: join(folder, 'port') })).close();
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function checkSerialDevices(): string {
  const found = listSerialDevices();
  if (found.length > 0) return found.join(', ');
  lack('This machine has no serial port', `Plug in a USB adapter, or ${WINDOWS ? COM_PAIR : 'use --pty.'}`);
}

function checkUsbIpClient(): void {
  if (process.platform === 'darwin') lack('macOS has no USB/IP client', 'Attach from a Linux virtual machine.');
  const usualFolder = WINDOWS ? join(process.env.ProgramFiles ?? 'C:\\Program Files', 'USBip') : '/usr/sbin';
  if (!findProgram('usbip', [usualFolder]))
    lack('usbip is not installed', WINDOWS ? 'Install usbip-win2. See docs/windows.md.' : 'apt-get install usbip');
  if (process.platform !== 'linux' || existsSync('/sys/devices/platform/vhci_hcd.0')) return;
  const modules = `/lib/modules/${release()}/modules.dep`;
  const installed = existsSync(modules) && readFileSync(modules, 'latin1').includes('vhci-hcd');
  if (installed) lack('The kernel module vhci-hcd is not loaded', 'sudo modprobe vhci-hcd');
  lack('This kernel has no vhci-hcd module', 'Attach from a machine that has one, or use mockNodeHid.');
}

/** Each throws what is lacking, and may give words about what it found. */
const CHECKS: Record<string, () => unknown> = {
  TCP: async () => (await serveTcp(createReader())).close(),
  'Virtual serial port (pty)': tryPty,
  'Serial device': checkSerialDevices,
  'RFC 2217': async () => (await serveRfc2217(createReader())).close(),
  'USB/IP server': async () => (await serveUsbIp(createReader({ interface: 'usb-hid' }))).close(),
  'USB/IP attach': checkUsbIpClient,
  'serialport mock': () => needsPackage('serialport', '@serialport/stream'),
  'Browser (Playwright)': () => needsPackage('@playwright/test', 'playwright', 'playwright-core'),
  ...(WINDOWS ? { 'Desktop typing (SendInput)': WINDOWS_DESKTOP.check } : { 'X11 typing': X11_DESKTOP.check }),
};

async function examine(flags: { json?: true }): Promise<void> {
  const findings: { name: string; works: boolean; found?: string; cause?: string; fix?: string }[] = [];
  for (const [name, check] of Object.entries(CHECKS)) {
    try {
      const found = await check();
      findings.push({ name, works: true, ...(typeof found === 'string' && { found }) });
    } catch (error) {
      findings.push({
        name,
        works: false,
        cause: reasonOf(error),
        fix: error instanceof SecureMagError ? error.fix : '',
      });
    }
  }
  const rows = findings.map(({ name, works, found = '', cause, fix }) => [
    works ? 'yes' : 'no',
    name,
    works ? found : `${cause}. ${fix}`,
  ]);
  print(flags.json ? jsonLine(findings) : `Node ${process.version} on ${process.platform}\n${table(rows)}`);
}

export function define(command: Command): void {
  command
    .description('say which ways to connect work on this machine, and how to get the rest')
    .option('--json', 'print JSON')
    .action(examine);
}
