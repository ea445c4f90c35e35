import { reasonOf } from '../../protocol/errors.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import { visible } from '../../protocol/text.ts';
import { describeFormat } from '../../protocol/wire/serial.ts';
import type { ServedReader } from '../control/served-reader.ts';
import type { GatewayRequest } from '../gateway/gateway.ts';
import { gatewayTraffic } from '../gateway/traffic.ts';
import type { ReaderEvent } from '../reader/events.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { processInfo } from '../system/process/info.ts';
import { USUAL_PORTS } from './remote.ts';
import type { Emulator } from './serve-emulator.ts';
import { eventLine, jsonLine, note, table } from './terminal.ts';

const MOST_UNREAD_LOG_BYTES = 1024 * 1024;
const KEY_CARDS = [
  'visa',
  'mastercard',
  'amex',
  'track2-only',
  'three-track',
  'gift',
  'drivers-licence',
  'scratched',
  'damaged',
];
const LOG_DELAY_MS = 20;
const USBIP_PORT = 3240;

export function portsLine({ ports }: ServedReader, { http, gateway }: Emulator): string {
  const { tcp, pty, device, rfc2217, usbip } = ports;
  return jsonLine({ tcp, http, pty, device, rfc2217, usbip, gateway: gateway?.url });
}

/** Only the public test key is ever shown. */
function describeKey(reader: Reader): string {
  const { options, restored } = partsOf(reader);
  const isTestKey = !options.ipek && (options.bdk ?? TEST_BDK) === TEST_BDK;
  if (restored) return `the BDK that the state file's keys came from; the default is the test BDK ${TEST_BDK} (hex)`;
  return isTestKey ? `the test BDK ${TEST_BDK} (hex)` : `the ${options.ipek ? 'IPEK' : 'BDK'} that you gave`;
}

export function welcome({ reader, ports }: ServedReader, emulator: Emulator, interactive: boolean): string {
  const { host, http, gateway } = emulator;
  const { interface: name, level } = reader.status();
  const address = host.includes(':') ? `[${host}]` : host;
  const { serial } = partsOf(reader).firmware.port;
  const format = serial ? `  (${describeFormat(serial)})` : '';
  const attach = `usbip${ports.usbip === USBIP_PORT ? '' : ` --tcp-port ${ports.usbip}`} attach -r ${host} -b ${ports.busId}`;
  const swipe = `${process.env.npm_execpath ? 'npx ' : ''}securemag swipe visa`;
  const keys = KEY_CARDS.map((card, index) => `${index + 1} ${card}`).join(', ');
  const rows = [
    ports.pty && ['Serial port', visible(ports.pty) + format],
    ports.device && ['Serial device', visible(ports.device) + format],
    ['TCP', `${address}:${ports.tcp}`],
    ports.rfc2217 && ['RFC 2217', `rfc2217://${address}:${ports.rfc2217}`],
    ports.usbip && ['USB/IP', `sudo ${attach}`],
    ports.desktop && ['Desktop', 'each swipe is typed into the focused window'],
    ['Panel and API', `http://${address}:${http}/`],
    gateway && ['Gateway', gateway.url],
    level >= 3 && ['Decrypt with', describeKey(reader)],
    ['Swipe a card', http === USUAL_PORTS.http ? swipe : `${swipe} --http ${http}`],
    interactive && ['Or press', `Space or ${keys}`],
    interactive && ['', 'a authenticate, p cycle the power, q quit'],
  ];
  return `SecureMag emulator: ${name}, security level ${level}. Use test cards only.\n${table(rows.filter(Array.isArray), '  ')}`;
}

function log(lines: string[]): void {
  // A log that nobody reads must not fill the memory.
  if (lines.length === 0 || process.stderr.writableLength >= MOST_UNREAD_LOG_BYTES) return;
  const time = new Date().toTimeString().slice(0, 8);
  note(lines.map((line) => `${time}  ${line}`).join('\n'));
}

export function logSale(request: GatewayRequest): void {
  const [, ...lines] = gatewayTraffic([request]).split('\n');
  log([`gateway ${lines.join('\n').trim()}`]);
}

export function logTraffic(reader: Reader): void {
  const waiting: ReaderEvent[] = [];
  const flush = (): void => log(waiting.splice(0).map(eventLine));
  // In batches, so that no reply waits for its own log line.
  reader.on((event) => {
    if (waiting.push(event) === 1) setTimeout(flush, LOG_DELAY_MS);
  });
  process.on('exit', flush);
}

/** What goes wrong beside the traffic, such as a recording or a state file that the disk has no room for. */
export function logErrors(reader: Reader): void {
  reader.on((event) => event.type === 'error' && note(`securemag: ${visible(event.message)}`));
}

/** A job in the background that touched the terminal's keyboard would be stopped by its shell. */
export function ownsTerminal(): boolean {
  if (!process.stdin.isTTY || !process.stdout.isTTY) return false;
  if (process.platform === 'win32') return true;
  const info = processInfo(process.pid);
  return info !== undefined && info.group === info.foregroundGroup;
}

export function swipeOnKeys(reader: Reader, quit: () => void): void {
  const actions: Record<string, () => unknown> = {
    ...Object.fromEntries(KEY_CARDS.map((card, index) => [index + 1, () => reader.swipe(card)])),
    ' ': () => reader.swipe(),
    '\r': () => reader.swipe(),
    s: () => reader.swipe(),
    a: () => reader.authenticate(),
    p: () => reader.powerCycle(),
    q: quit,
    '\x03': quit,
    '\x04': quit,
  };
  // An arrow key or a paste comes as several characters at once, and so matches nothing.
  process.stdin.setRawMode(true).on('data', (key) => {
    try {
      if (key.length === 1) actions[key.toString().toLowerCase()]?.();
    } catch (error) {
      note(visible(reasonOf(error)));
    }
  });
}
