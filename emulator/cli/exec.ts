import { constants } from 'node:os';
import type { Command } from '@commander-js/extra-typings';
import { fromHex, spacedHex } from '../../protocol/bytes.ts';
import { shorten, visible } from '../../protocol/text.ts';
import type { NumberedEvent } from '../control/event-log.ts';
import type { ServedReader } from '../control/served-reader.ts';
import { partsOf } from '../reader/parts.ts';
import { systemCause, systemCode } from '../system/disk.ts';
import { commandLine } from '../system/process/command-line.ts';
import { onLauncherGone } from '../system/process/launcher.ts';
import { ProcessTree } from '../system/process/tree.ts';
import { pause } from '../system/wall-clock.ts';
import { WINDOWS } from '../system/win32.ts';
import { addressOf, portsLine } from './serve-console.ts';
import { addServeFlags, Emulator, type ServeFlags } from './serve-emulator.ts';
import { note } from './terminal.ts';

const MOST_EVENTS_SHOWN = 40;
const MOST_READERS_SHOWN = 5;
/** How long the processes that the command left behind get to end by themselves. */
const LEFTOVER_GRACE_MS = 1000;
const LEFTOVER_CHECK_MS = 20;
const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', WINDOWS ? 'SIGBREAK' : 'SIGQUIT'] as const;
/** As shells have them. */
const STATUS = { cannotRun: 126, notFound: 127, signalled: 128 };
const statusAfter = (signal: NodeJS.Signals): number => STATUS.signalled + constants.signals[signal];

/** Those without a value are there so that an outer emulator's do not show through. */
function environmentOf({ host, http, token }: Emulator, { ports }: ServedReader): NodeJS.ProcessEnv {
  const address = addressOf(host);
  return {
    ...process.env,
    SECUREMAG_URL: `http://${address}:${http}`,
    SECUREMAG_TCP: `${address}:${ports.tcp}`,
    SECUREMAG_PTY: ports.pty,
    SECUREMAG_RFC2217: ports.rfc2217 === undefined ? undefined : `rfc2217://${address}:${ports.rfc2217}`,
    SECUREMAG_TOKEN: token,
  };
}

function linesOf({ ms, type, message, bytes, reply }: NumberedEvent): string[] {
  const [fromHost, toHost] = type === 'swipe' ? [undefined, bytes] : [bytes, reply];
  const shown = (sender: string, digits: string | undefined): string[] =>
    digits ? [`${' '.repeat(12)}${sender} ${shorten(spacedHex(fromHex(digits)), 1800)}`] : [];
  const heading = `${String(ms).padStart(7)} ms  ${type}: ${visible(message)}`;
  return [heading, ...shown('host   →', fromHost), ...shown('reader →', toHost)];
}

function trafficOf({ id, log, reader }: ServedReader): string {
  const { events } = log.after(Math.max(log.last - MOST_EVENTS_SHOWN, 0));
  const heading = `The last traffic of SecureMag reader ${id} (seed ${partsOf(reader).options.seed}), with bytes in hex:`;
  return [heading, ...events.flatMap(linesOf)].join('\n');
}

function describeTraffic(readers: ServedReader[]): string {
  const used = readers.filter(({ log }) => log.last > 0).slice(-MOST_READERS_SHOWN);
  return used.map(trafficOf).join('\n') || 'The SecureMag reader had no traffic: no host connected to it.';
}

/**
 * The command is in a process group of its own, so what a terminal sends to ours must be passed on too. This listens
 * from before the command starts, so that no signal falls in between.
 */
function passSignals(running: () => ProcessTree | undefined): void {
  let askedToEnd = false;
  const askToEnd = (signal: NodeJS.Signals): boolean => {
    askedToEnd = true;
    return (running() ?? process.exit(statusAfter(signal))).signal(signal);
  };
  // On Windows nothing is passed on: the console gives Ctrl+C to the command itself.
  for (const signal of ENDING_SIGNALS) process.on(signal, () => askToEnd(signal));
  // Ctrl+C ends npx too, and that must not cut short the command's cleaning up.
  onLauncherGone(() => askedToEnd || askToEnd('SIGTERM') || running()?.kill());
  if (WINDOWS) return;
  for (const signal of ['SIGUSR2', 'SIGWINCH', 'SIGCONT'] as const) process.on(signal, () => running()?.signal(signal));
  process.on('SIGTSTP', () => {
    running()?.signal('SIGSTOP');
    process.kill(process.pid, 'SIGSTOP');
  });
}

async function endLeftovers(tree: ProcessTree): Promise<void> {
  tree.signal('SIGTERM');
  for (let waited = 0; waited < LEFTOVER_GRACE_MS && tree.signal(0); waited += LEFTOVER_CHECK_MS)
    await pause(LEFTOVER_CHECK_MS);
  tree.kill();
}

/** Gives the status that a shell would. */
function ending(name: string, { child }: ProcessTree): Promise<{ status: number; ran: boolean }> {
  return new Promise((resolve) => {
    child.on('exit', (code, signal) => resolve({ status: signal ? statusAfter(signal) : (code ?? 0), ran: true }));
    child.on('error', (error) => {
      const missing = systemCode(error) === 'ENOENT';
      note(visible(`securemag: Cannot run ${name}: ${missing ? 'there is no such program' : systemCause(error)}.`));
      if (/\s/.test(name)) note('Give the program and each of its arguments as separate words.');
      resolve({ status: missing ? STATUS.notFound : STATUS.cannotRun, ran: false });
    });
  });
}

async function exec(name: string, words: string[], flags: ServeFlags): Promise<void> {
  const { file, args, verbatim } = commandLine(name, words);
  const emulator = new Emulator(flags, 'free');
  let tree: ProcessTree | undefined;
  passSignals(() => tree);
  const served = await emulator.start();
  if (flags.json) note(portsLine(served, emulator.http));
  emulator.noteSurprises(served);

  const env = environmentOf(emulator, served);
  tree = new ProcessTree(file, args, { stdio: 'inherit', env, windowsVerbatimArguments: verbatim });
  // Whoever read our output may be gone, and that must not hide the command's status.
  process.stderr.on('error', () => undefined);
  if (emulator.scenario)
    void emulator.playOperator(emulator.scenario, served).then(async () => flags.exit && (await emulator.close()));

  const { status, ran } = await ending(name, tree);
  const traffic =
    status !== 0 && ran && !flags.quiet && describeTraffic([...new Set([served, ...emulator.fleet.list()])]);
  await endLeftovers(tree);
  await emulator.close();
  process.stderr.write(traffic ? `\n${traffic}\n` : '', () => process.exit(status));
}

export function define(command: Command): void {
  // Options after the command's name are the command's, also where a shell has swallowed the `--`.
  command.parent?.enablePositionalOptions();
  addServeFlags(command)
    .passThroughOptions()
    .description('run a command beside an emulator on free ports, and end with its exit status')
    .usage('[options] -- <command> [arguments...]')
    .argument('<command>', 'it gets SECUREMAG_URL, SECUREMAG_TCP and, where there is one, SECUREMAG_PTY')
    .argument('[arguments...]', "the command's own")
    .action(exec);
}
