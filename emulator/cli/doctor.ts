import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { release } from 'node:os';
import { join } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { reasonOf, SecureMagError } from '../../protocol/errors.ts';
import { findProgram } from '../system/process/command-line.ts';
import { RUNTIME } from '../system/runtime.ts';
import { WINDOWS } from '../system/win32.ts';
import { listSerialDevices } from '../transports/device/open.ts';
import { DESKTOP } from '../transports/keyboard/desktop/serve-desktop.ts';
import * as trials from './doctor-trials.ts';
import { explained } from './failure.ts';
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
  await trials.tryConnection(trials.overPty);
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

async function trySerialMock(): Promise<void> {
  needsPackage('serialport', '@serialport/stream');
  await trials.tryConnection(trials.overSerialMock);
}

/**
 * Each `check` throws what is lacking, and may give words about what it found. Those with `untried` only look: trying
 * them would write to somebody's hardware, change the system or type into a window.
 */
const CHECKS: { name: string; check(): unknown; untried?: string }[] = [
  { name: 'TCP', check: () => trials.tryConnection(trials.overTcp) },
  { name: 'Virtual serial port (pty)', check: tryPty },
  { name: 'Serial device', check: checkSerialDevices, untried: 'something may be connected' },
  { name: 'RFC 2217', check: () => trials.tryConnection(trials.overRfc2217) },
  { name: 'USB/IP server', check: () => trials.tryConnection(trials.overUsbIp, { interface: 'usb-hid' }) },
  { name: 'USB/IP attach', check: checkUsbIpClient, untried: "it needs an administrator's rights" },
  { name: 'Control API', check: trials.tryControlApi },
  { name: 'serialport mock', check: trySerialMock },
  {
    name: 'Browser (Playwright)',
    check: () => needsPackage('@playwright/test', 'playwright', 'playwright-core'),
    untried: 'your tests choose the browser',
  },
  {
    name: WINDOWS ? 'Desktop typing (SendInput)' : 'X11 typing',
    check: DESKTOP.check,
    untried: 'it would type into your window',
  },
];

interface Finding {
  name: string;
  works: boolean;
  /** Whether a command and a swipe went through it. */
  tried: boolean;
  found?: string;
  cause?: string;
  fix?: string;
}

async function findingOf({ name, check, untried }: (typeof CHECKS)[number]): Promise<[Finding, row: string[]]> {
  try {
    const answer = await check();
    const found = typeof answer === 'string' ? answer : undefined;
    const row = untried ? ['found', name, `${found ? `${found}. ` : ''}Not tried, since ${untried}.`] : ['yes', name];
    return [{ name, works: true, tried: !untried, ...(found && { found }) }, row];
  } catch (error) {
    const { reason: cause = reasonOf(error), fix = '' } = explained(error) ?? {};
    return [{ name, works: false, tried: false, cause, fix }, ['no', name, `${cause}. ${fix}`]];
  }
}

export function define(command: Command): void {
  command
    .description('try each way to connect on this machine, and say how to get the rest')
    .option('--json', 'print JSON')
    .action(async (flags) => {
      const results: [Finding, string[]][] = [];
      for (const each of CHECKS) results.push(await findingOf(each));
      if (flags.json) return print(jsonLine(results.map(([finding]) => finding)));
      print(`${RUNTIME.name} v${RUNTIME.version} on ${process.platform}`);
      print(table(results.map(([, row]) => row)));
      print('Yes means that a command and an encrypted swipe went through, byte for byte.');
    });
}
