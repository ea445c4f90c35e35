import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { SecureMagError } from '../../protocol/errors.ts';
import { visible } from '../../protocol/text.ts';
import { Fleet } from '../control/fleet.ts';
import { assertSafeToListen, serveFleet } from '../control/server.ts';
import type { Station } from '../control/station.ts';
import type { ReaderOptions } from '../reader/options.ts';
import { operatorStage } from '../scenario/emulated-stage.ts';
import { findScenarios } from '../scenario/library.ts';
import type { Scenario } from '../scenario/load.ts';
import { Player } from '../scenario/player.ts';
import { record } from '../scenario/recorder.ts';
import { describeFailure } from '../scenario/report.ts';
import { playAll } from '../scenario/run.ts';
import { LOOPBACK } from '../transports/listener.ts';
import { addFaultFlag, faultsOf } from './fault-flags.ts';
import { addReaderFlags, type Flags, portFlag, readerOptionsOf } from './flags.ts';
import { USUAL_PORTS } from './remote.ts';
import { logTraffic, ownsTerminal, swipeOnKeys, welcome } from './serve-console.ts';
import { EXIT, jsonLine, note, print } from './terminal.ts';

const LAST_OUTPUT_MS = 200;

function scenarioOf({ scenario: target }: Flags): Scenario | undefined {
  const found = target === undefined ? [] : findScenarios(target as string);
  if (found.length > 1) throw new SecureMagError('BAD_OPTION', `${target} is ${found.length} scenarios`, 'Name one.');
  return found[0];
}

function optionsOf(flags: Flags, scenario: Scenario | undefined): ReaderOptions {
  const chosen = readerOptionsOf(flags);
  const options = {
    ...(scenario && { seed: 0, ...scenario.reader }),
    ...chosen,
    set: { ...scenario?.reader.set, ...chosen.set },
  };
  // On the manual clock, paced output would wait for somebody to move it.
  return { pacing: options.clock === 'manual' ? 'instant' : 'real', ...options };
}

/** A choice that the user did not make must not stop a second emulator from starting. */
async function usualOrFree<Choice, Opened>(
  usual: Choice,
  free: Choice,
  open: (choice: Choice) => Promise<Opened>,
): Promise<Opened> {
  try {
    return await open(usual);
  } catch (error) {
    if (error instanceof SecureMagError && error.code === 'IN_USE') return open(free);
    throw error;
  }
}

async function openPorts(fleet: Fleet, station: Station, flags: Flags): Promise<void> {
  const [tcp, rfc2217, usbip] = ['tcp', 'rfc2217', 'usbip'].map((name) => portFlag(flags, name));
  await fleet.open(station, { tcp, rfc2217, usbip });
  if (tcp === undefined)
    await usualOrFree<number, void>(USUAL_PORTS.tcp, 0, (port) => fleet.open(station, { tcp: port }));
  const openPty = (pty: string): Promise<void> => fleet.open(station, { pty });
  try {
    if (flags.pty !== undefined) await openPty(flags.pty as string);
    else if ((tcp ?? rfc2217 ?? usbip) === undefined) {
      await usualOrFree(join(tmpdir(), 'securemag'), join(tmpdir(), `securemag-${process.pid}`), openPty);
    }
  } catch (error) {
    if (!(error instanceof SecureMagError) || (error.code !== 'UNAVAILABLE' && flags.pty !== undefined)) throw error;
    note(visible(`${error.message}. ${error.fix}`));
  }
}

async function playOperator(scenario: Scenario, { reader }: Station, signal: AbortSignal): Promise<void> {
  const player = new Player(scenario, operatorStage(reader, signal));
  const { failures } = await playAll(scenario, player, false, (text) => note(visible(text.trim())));
  note(failures.map(describeFailure).join('\n') || 'The scenario is finished.');
  if (failures.length > 0) process.exitCode = EXIT.failed;
}

async function serve(flags: Flags): Promise<void> {
  const host = (flags.host as string | undefined) ?? LOOPBACK;
  const control = { host, token: (flags.token as string | undefined) ?? (process.env.SECUREMAG_TOKEN || undefined) };
  assertSafeToListen(control);
  const [scenario, faults, port] = [scenarioOf(flags), faultsOf(flags), portFlag(flags, 'http')];
  if (flags.exit && !scenario) throw new SecureMagError('BAD_OPTION', '--exit needs a scenario', 'Add --scenario.');
  const fleet = new Fleet(host);
  const stopping = new AbortController();
  // Links and locks are let go before the first `await` of closing, so this works on every way out.
  process.on('exit', () => {
    stopping.abort();
    void fleet.close();
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());

  const station = await fleet.create(optionsOf(flags, scenario), {}, 'default');
  const { reader } = station;
  if (!flags.quiet) logTraffic(reader);
  await openPorts(fleet, station, flags);
  const listen = (chosen: number) => serveFleet(fleet, { ...control, port: chosen });
  const { port: http } = await (port === undefined
    ? usualOrFree<number, { port: number }>(USUAL_PORTS.http, 0, listen)
    : listen(port));
  if (flags.record !== undefined) station.closers.push(record(reader, flags.record as string));
  for (const fault of faults) reader.addFault(fault);

  const { tcp, pty, rfc2217, usbip } = station.ports;
  const interactive = !flags.json && ownsTerminal();
  print(flags.json ? jsonLine({ tcp, http, pty, rfc2217, usbip }) : welcome(station, { host, http, interactive }));
  if (reader.restored)
    note(visible(`The level, keys and settings come from ${reader.options.state}, whatever the options say.`));
  if (interactive) swipeOnKeys(reader);
  if (!scenario) return;
  await playOperator(scenario, station, stopping.signal);
  if (flags.exit) setTimeout(() => process.exit(), LAST_OUTPUT_MS);
}

export function define(command: Command): void {
  command
    .description('run a reader, with the control API and the panel')
    .option('--tcp <port>', `the byte stream (default ${USUAL_PORTS.tcp}); 0 picks a free port`)
    .option('--http <port>', `the control API and the panel (default ${USUAL_PORTS.http})`)
    .option('--pty <path>', 'a virtual serial port at this path')
    .option('--rfc2217 <port>', 'the serial port over Telnet')
    .option('--usbip <port>', 'a USB device, for usbip attach; its usual port is 3240')
    .option('--host <address>', `where to listen (default ${LOOPBACK}); any other needs a token`)
    .option('--token <token>', 'the control API asks for it (or SECUREMAG_TOKEN)')
    .option('--scenario <file>', "play a scenario's operator, while your POS is the host")
    .option('--exit', 'stop when that scenario ends')
    .option('--record <file>', 'write the run as a scenario')
    .option('--json', 'print the ports as one line of JSON, once all are ready')
    .option('--quiet', 'do not log the traffic');
  addFaultFlag(addReaderFlags(command)).action(serve);
}
