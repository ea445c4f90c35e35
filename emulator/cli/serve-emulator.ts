import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { misuse, SecureMagError } from '../../protocol/errors.ts';
import { isKeyboard } from '../../protocol/interfaces.ts';
import { visible } from '../../protocol/text.ts';
import type { Fleet } from '../control/fleet.ts';
import { Gateways, type ServedGateway } from '../control/http/gateways.ts';
import { isLoopback } from '../control/http/guards.ts';
import { fleetOn } from '../control/http/ports.ts';
import { assertSafeToListen, serveFleet } from '../control/http/server.ts';
import type { ServedReader } from '../control/served-reader.ts';
import { mergeOptions } from '../files/formats/merge-options.ts';
import type { Scenario } from '../files/formats/scenario.ts';
import type { GatewayRequest } from '../gateway/gateway.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { partsOf } from '../reader/parts.ts';
import type { Reader } from '../reader/types.ts';
import { LOOPBACK } from '../transports/listener.ts';
import { addReaderFlags, checked, type FlagsOf, faultsOf, flagGroup, PORT, readerOptionsOf } from './flags.ts';
import { addGatewayFlag, gatewayOptionsOf } from './gateway-flag.ts';
import { USUAL_PORTS } from './remote.ts';
import type { Operator } from './serve-scenario.ts';
import { WarningLog } from './serve-warnings.ts';
import { note } from './terminal.ts';

const LARGE_FLEET = 20;

const serveFlags = (command: Command) =>
  addReaderFlags(
    addGatewayFlag(command)
      .option('--tcp <port>', `the byte stream (under serve, ${USUAL_PORTS.tcp} by default); 0 picks a free port`)
      .option('--http <port>', `the control API and the panel (under serve, ${USUAL_PORTS.http} by default)`)
      .option('--pty <path>', 'make a virtual serial port at this path')
      .option('--device <path>', 'speak on a serial port that exists, such as /dev/ttyUSB0 or COM5')
      .option('--rfc2217 <port>', 'the serial port over Telnet')
      .option('--usbip <port>', 'a USB device, for usbip attach; its usual port is 3240')
      .option('--desktop', "type a keyboard reader's swipes into the focused window; needs a token")
      .option('--host <address>', `where to listen (default ${LOOPBACK}); any other needs a token`)
      .option('--token <token>', 'the control API asks for it (or SECUREMAG_TOKEN)')
      .option('--scenario <file>', "do a scenario's swipes and faults, while your POS sends the commands")
      .option('--exit', 'stop when that scenario ends, and fail if one of its swipes did not arrive')
      .option('--record <file>', 'write the run as a scenario')
      .option('--json', 'print the ports as one line of JSON, once all are ready')
      .option('--quiet', 'do not log the traffic'),
  );
export const addServeFlags = flagGroup(serveFlags);
export type ServeFlags = FlagsOf<typeof serveFlags>;

async function operatorOf({ scenario, exit }: ServeFlags): Promise<Operator | undefined> {
  if (scenario !== undefined) return new (await import('./serve-scenario.ts')).Operator(scenario, exit === true);
  if (exit) misuse('--exit needs a scenario', 'Add --scenario.');
  return undefined;
}

function optionsOf(flags: ServeFlags, scenario: Scenario | undefined): ReaderOptions {
  const options = mergeOptions(scenario ? { seed: 0, ...scenario.reader } : {}, readerOptionsOf(flags));
  // On the manual clock, paced output would wait for somebody to move it.
  const pacing = options.clock === 'manual' ? 'instant' : 'real';
  return { pacing, ...(flags.desktop && { interface: 'usb-keyboard' }), ...options };
}

/**
 * Left alone, V8 lets the heap grow to four times what is in use before it collects, which doubles a large fleet.
 * A small one goes without this, because V8 rejects every code cache once a flag has changed.
 */
function limitHeapGrowth(): void {
  createRequire(import.meta.url)('node:v8').setFlagsFromString('--heap-growing-percent=30');
}

/** What `serve` and `exec` both run: one reader on its ports, and the control API. */
export class Emulator {
  readonly host: string;
  readonly token: string | undefined;
  readonly fleet: Fleet;
  readonly gateways: Gateways;
  /** The one that --gateway asked for. */
  gateway: ServedGateway | undefined;
  operator: Operator | undefined;
  http = 0;
  closing = false;
  readonly warnings = new WarningLog();
  #closed: Promise<void> | undefined;
  #recordingFailed = false;
  readonly #flags: ServeFlags;
  readonly #usualPorts: boolean;

  /** Ports that the flags leave open are the usual ones where those are free, or else any free ones. */
  constructor(flags: ServeFlags, ports: 'usual' | 'free') {
    this.#flags = flags;
    this.#usualPorts = ports === 'usual';
    this.host = flags.host ?? LOOPBACK;
    this.token = flags.token?.trim() ?? (process.env.SECUREMAG_TOKEN?.trim() || undefined);
    // Whoever reaches the API can then type on this desktop. Under exec, only the command need know the token.
    if (flags.desktop && !this.#usualPorts) this.token ??= randomUUID();
    if (flags.desktop && !this.token)
      misuse('--desktop needs a token for the control API', 'Give --token, or set SECUREMAG_TOKEN.');
    assertSafeToListen(this);
    this.fleet = fleetOn(this.host, flags.desktop);
    this.gateways = new Gateways(this.host);
    // Links and locks are let go before the first `await` of closing, so this works on every way out.
    process.on('exit', () => void this.fleet.close());
  }

  /** Whether the scenario failed or, once it is closed, the recording was cut short or --strict met a warning. */
  get failed(): boolean {
    return this.#recordingFailed || this.warnings.fails || this.operator?.failed === true;
  }

  /** `onReader` sees the reader before any host can. */
  async start(onReader: (reader: Reader) => void, onSale?: (request: GatewayRequest) => void): Promise<ServedReader> {
    const { fleet, host, token } = this;
    const flags = this.#flags;
    const [port, faults] = [checked(flags, 'http', PORT), faultsOf(flags)];
    this.operator = await operatorOf(flags);
    const served = await fleet.create(optionsOf(flags, this.operator?.scenario), {}, 'default');
    this.warnings.strict = partsOf(served.reader).options.strict === true;
    this.warnings.watch(served);
    fleet.onReader = (each) => {
      if (fleet.list().length === LARGE_FLEET) limitHeapGrowth();
      // Under serve, the readers that requests make are other programs' to judge.
      if (!this.#usualPorts) this.warnings.watch(each);
    };
    onReader(served.reader);
    await this.#openPorts(served);
    const gateway = gatewayOptionsOf(flags);
    this.gateway = gateway && (await this.gateways.create(gateway, 'default', onSale));
    const listen = async (chosen: number): Promise<void> => {
      // Many commands under exec never use the API.
      const loading = { ownProcess: true, lazy: !this.#usualPorts };
      this.http = (await serveFleet(this, { host, token, port: chosen }, loading)).port;
    };
    await (port === undefined ? this.#usualOrFree<number>(USUAL_PORTS.http, 0, listen) : listen(port));
    if (flags.record !== undefined) {
      const { recordToFile } = await import('../scenario/record-file.ts');
      const stop = recordToFile(served.reader, flags.record);
      served.closers.push(() => {
        this.#recordingFailed = !stop();
      });
    }
    served.startWith(faults);
    return served;
  }

  /** What a user might not expect of this run. */
  noteSurprises({ reader }: ServedReader): void {
    const { restored, options } = partsOf(reader);
    if (restored) note(visible(`The level, keys and settings come from ${options.state}, whatever the options say.`));
    if (isLoopback(this.host)) return;
    note(
      `The byte streams on ${visible(this.host)} are open to the whole network. The token guards only the control API: ` +
        'anyone who can reach a TCP, RFC 2217 or USB/IP port can read swipes and send commands, or can post to a gateway.',
    );
  }

  /** Lets hosts have what the readers have sent. */
  close(): Promise<void> {
    this.closing = true;
    // A POS that has just left with a swipe unread is noticed first.
    const caughtUp = (): Promise<unknown> =>
      Promise.all(this.fleet.list().map((served) => served.upToDate(() => undefined)));
    this.#closed ??= caughtUp().then(() => this.fleet.close());
    return this.#closed;
  }

  /** A choice that the user did not make must not stop a second emulator from starting. */
  async #usualOrFree<Choice>(usual: Choice, free: Choice, open: (choice: Choice) => Promise<void>): Promise<void> {
    if (!this.#usualPorts) return open(free);
    try {
      await open(usual);
    } catch (error) {
      if (!(error instanceof SecureMagError && error.code === 'IN_USE')) throw error;
      await open(free);
    }
  }

  async #openPorts(served: ServedReader): Promise<void> {
    const [fleet, flags] = [this.fleet, this.#flags];
    const { pty, device } = flags;
    const [tcp, rfc2217, usbip] = (['tcp', 'rfc2217', 'usbip'] as const).map((name) => checked(flags, name, PORT));
    const desktop = flags.desktop && isKeyboard(served.reader.status().interface);
    if (desktop === false) note('The reader "default" is no keyboard, so it does not type on the desktop.');
    await fleet.open(served, { tcp, rfc2217, usbip, device, desktop });
    if (tcp === undefined)
      await this.#usualOrFree<number>(USUAL_PORTS.tcp, 0, (port) => fleet.open(served, { tcp: port }));
    const openPty = (path: string | true): Promise<void> => fleet.open(served, { pty: path });
    const wantsOne = !this.#usualPorts || (tcp ?? rfc2217 ?? usbip ?? device) === undefined;
    try {
      if (pty !== undefined) await openPty(pty);
      else if (wantsOne && process.platform !== 'win32')
        await this.#usualOrFree<string | true>(join(tmpdir(), 'securemag'), true, openPty);
    } catch (error) {
      if (!(error instanceof SecureMagError)) throw error;
      // `serve` lists the ports that it has, but a command under `exec` would take a named one for granted.
      if (pty !== undefined && !(error.code === 'UNAVAILABLE' && this.#usualPorts)) throw error;
      note(visible(error.message));
    }
  }
}
