import type { Command } from '@commander-js/extra-typings';
import { misuse } from '../../protocol/errors.ts';
import { visible } from '../../protocol/text.ts';
import type { ServedReader } from '../control/served-reader.ts';
import { gatewayTraffic } from '../gateway/traffic.ts';
import { READER_OPTIONS } from '../reader/options.ts';
import { isSystemError, systemCause, systemCode, systemFix } from '../system/disk.ts';
import { commandLine } from '../system/process/command-line.ts';
import { onLauncherGone } from '../system/process/launcher.ts';
import { exitAfter } from '../system/process/signals.ts';
import { ProcessTree } from '../system/process/tree.ts';
import { pause } from '../system/wall-clock.ts';
import { WINDOWS } from '../system/win32.ts';
import { addressOf } from '../transports/listener.ts';
import { given } from './flags.ts';
import { logErrors, portsLine } from './serve-console.ts';
import { addServeFlags, Emulator, type ServeFlags } from './serve-emulator.ts';
import { EXIT, note, noteLast } from './terminal.ts';

const MOST_READERS_SHOWN = 5;
/** How long a scenario gets for its last steps, once the command has passed. */
const SCENARIO_GRACE_MS = 1000;
const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', WINDOWS ? 'SIGBREAK' : 'SIGQUIT'] as const;
/** As shells have them. */
const STATUS = { cannotRun: 126, notFound: 127 };

/** Those without a value are there so that an outer emulator's do not show through. */
function environmentOf({ host, http, token, gateway }: Emulator, { ports }: ServedReader): NodeJS.ProcessEnv {
  const address = addressOf(host);
  return {
    ...process.env,
    SECUREMAG_URL: `http://${address}:${http}`,
    SECUREMAG_TCP: `${address}:${ports.tcp}`,
    SECUREMAG_PTY: ports.pty,
    SECUREMAG_RFC2217: ports.rfc2217 === undefined ? undefined : `rfc2217://${address}:${ports.rfc2217}`,
    SECUREMAG_TOKEN: token,
    SECUREMAG_GATEWAY: gateway?.url,
  };
}

function describeTraffic({ fleet, gateway }: Emulator, served: ServedReader): string[] {
  const used = [...new Set([served, ...fleet.list()])].filter(({ log }) => log.last > 0).slice(-MOST_READERS_SHOWN);
  const none =
    'The SecureMag reader "default" had no traffic. Readers that the command made and removed are not shown.';
  const readers = used.map(({ id, reader }) => `The reader "${id}":\n${reader.traffic()}`);
  return ['', readers.join('\n') || none, ...(gateway ? [gatewayTraffic(gateway.requests())] : [])];
}

/** A client's test makes a reader of its own, so it can pass at another level than the one that was asked for. */
function noteUnusedOptions(flags: ServeFlags): void {
  const { strict: _strict, ...options } = given(flags, READER_OPTIONS);
  if (flags.quiet || (Object.keys(options).length === 0 && !flags.fault && !flags.device)) return;
  note(
    'securemag: The options apply only to the reader "default", which nothing used. ' +
      'A Python, Java or C# test gets a reader of its own, unless it has the option id = "default".',
  );
}

/** This listens from before the command starts, so that no signal falls in between. */
function passEndingSignals(running: () => ProcessTree | undefined): void {
  let askedToEnd = false;
  const ending = (signal: NodeJS.Signals): ProcessTree => {
    askedToEnd = true;
    return running() ?? exitAfter(signal);
  };
  // On Windows nothing is passed on: the console gives Ctrl+C to the command itself.
  for (const signal of ENDING_SIGNALS) process.on(signal, () => ending(signal).passOn(signal));
  // Ctrl+C ends npx too, and that must not cut short the command's cleaning up.
  onLauncherGone(() => askedToEnd || ending('SIGTERM').signal('SIGTERM') || running()?.kill());
}

function passOtherSignals(tree: ProcessTree): void {
  if (WINDOWS) return;
  process.on('SIGUSR2', () => tree.passOn('SIGUSR2'));
  if (tree.sharesTerminal) return;
  for (const signal of ['SIGWINCH', 'SIGCONT'] as const) process.on(signal, () => tree.signal(signal));
  process.on('SIGTSTP', () => {
    tree.signal('SIGSTOP');
    process.kill(process.pid, 'SIGSTOP');
  });
}

/** Ends with the status that a shell would give. */
function cannotRun(name: string, error: unknown): never {
  if (!isSystemError(error)) throw error;
  const missing = systemCode(error) === 'ENOENT';
  const lookUp = /\s/.test(name)
    ? 'Give the program and each of its arguments as separate words.'
    : 'Check its name, and that it is on the PATH.';
  const [cause, fix] = missing ? ['there is no such program', lookUp] : [systemCause(error), systemFix(error)];
  note(`securemag: Cannot run ${visible(name)}: ${visible(cause)}.\n${fix}`);
  process.exit(missing ? STATUS.notFound : STATUS.cannotRun);
}

/** Plays the scenario while the command runs. Gives the command's status, or a failure where only the scenario failed. */
async function withScenario(emulator: Emulator, served: ServedReader, exit: boolean, command: Promise<number>) {
  const { operator } = emulator;
  if (!operator) return command;
  const played = operator.play(served.reader).then(async () => exit && (await emulator.close()));
  const status = await command;
  if (status === 0) await Promise.race([played, pause(SCENARIO_GRACE_MS)]);
  operator.stop('The command ended');
  if (status !== 0 || !operator.failed) return status;
  note(`securemag: The command passed, but the scenario ${visible(operator.scenario.file)} failed.`);
  return EXIT.failed;
}

async function exec(name: string, words: string[], flags: ServeFlags): Promise<void> {
  if (name === '') misuse('The command is empty', 'Name a program, as in "securemag exec -- npm test".');
  const { file, args, verbatim } = commandLine(name, words);
  const emulator = new Emulator(flags, 'free');
  let tree: ProcessTree | undefined;
  passEndingSignals(() => tree);
  const served = await emulator.start(logErrors);
  if (flags.json) note(portsLine(served, emulator));
  emulator.noteSurprises(served);
  const lastAtStart = served.log.last;

  const env = environmentOf(emulator, served);
  try {
    tree = new ProcessTree(file, args, { stdio: 'inherit', env, windowsVerbatimArguments: verbatim, terminal: true });
  } catch (error) {
    cannotRun(name, error);
  }
  passOtherSignals(tree);
  const command = tree.status().catch((error) => cannotRun(name, error));
  const status = await withScenario(emulator, served, flags.exit === true, command);
  if (served.log.last === lastAtStart) noteUnusedOptions(flags);
  const traffic = status !== 0 && !flags.quiet ? describeTraffic(emulator, served) : [];
  if ((await tree.endLeftovers()) && !flags.quiet) note('securemag: Ended what the command left running.');
  await emulator.close();
  await noteLast([...traffic, ...emulator.warnings.lines()]);
  if (tree.child.signalCode) exitAfter(tree.child.signalCode);
  process.exit(status || (emulator.failed ? EXIT.failed : 0));
}

export function define(command: Command): void {
  // Options after the command's name are the command's, also where a shell has swallowed the `--`.
  command.parent?.enablePositionalOptions();
  addServeFlags(command)
    .passThroughOptions()
    .description('run a command beside an emulator on free ports, and end with its exit status')
    .usage('[options] -- <command> [arguments...]')
    .argument(
      '<command>',
      'it gets SECUREMAG_URL, SECUREMAG_TCP and, where there is one, SECUREMAG_PTY and SECUREMAG_GATEWAY',
    )
    .argument('[arguments...]', "the command's own")
    .action(exec);
}
