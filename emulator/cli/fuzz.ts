import { randomInt } from 'node:crypto';
import type { Command } from '@commander-js/extra-typings';
import { misuse } from '../../protocol/errors.ts';
import { checkValue, type OptionsOf, type OptionTable, option } from '../../protocol/options.ts';
import { plural, visible } from '../../protocol/text.ts';
import { PROGRAM_OPTIONS, programHost } from '../fuzz/adapters/program.ts';
import type { Listener } from '../fuzz/pos/campaign.ts';
import { type Failure, indented, shellWord } from '../fuzz/pos/diagnose/report.ts';
import { type FuzzResult, listCases, runFuzz, save } from '../fuzz/pos/fuzz-host.ts';
import { FUZZ_OPTIONS } from '../fuzz/pos/options.ts';
import { TROUBLES } from '../fuzz/pos/types.ts';
import { fuzzSelf } from '../fuzz/self/campaign.ts';
import { READER_OPTIONS, type ReaderOptions } from '../reader/options.ts';
import type { TestResult } from '../scenario/report.ts';
import { onLauncherGone } from '../system/process/launcher.ts';
import { exitAfter } from '../system/process/signals.ts';
import { collect, type FlagsOf, flagOf, readerOptionsOf, shapeFlags } from './flags.ts';
import { addGatewayFlag, gatewayOptionsOf } from './gateway-flag.ts';
import { addJunitFlag, writeJunit } from './junit.ts';
import { EXIT, note, print, table } from './terminal.ts';

const PROGRESS_MS = 1000;
const FEW_RUNS = 200;
const USUAL_OUT = { file: 'securemag-failure.yaml', folder: 'securemag-failures' };
/** The flags that say how to reach the POS and how long to wait for it, which a replay needs again. */
const REACHING = [
  ...(['exec', 'tcp', 'pty', 'typed', 'desktop', 'log', 'post', 'gateway'] as const),
  ...(['timeout', 'idle', 'gap', 'reportPrefix', 'checkLog'] as const),
];
const SEARCHING = ['runs', 'faults', 'dialogue', 'cards', 'skip', 'time', 'jobs'] as const;
// The options that are taken out here have no flag, or one that is declared by hand.
const { pty, gateway, onListening, ...programShape } = PROGRAM_OPTIONS;
const { reader, seed, skip, replay, faults, dialogue, timeoutMs, idleMs, ...fuzzShape } = FUZZ_OPTIONS;
const STEPS = option.whole(1, 1e12, 'how many steps, for the emulator itself (default 20000)');
const level = { ...READER_OPTIONS.level, help: 'the security level to start at, 1 to 4 (default 3)' };
const addOwnFlags = shapeFlags({ ...programShape, ...fuzzShape, timeout: timeoutMs, idle: idleMs, steps: STEPS });
const addReaderFlags = shapeFlags({ ...READER_OPTIONS, level });

function declare(command: Command) {
  const own = addOwnFlags(command.description('fuzz a POS, or with none the emulator itself'))
    .option('--pty [path]', pty.help)
    .option('--faults [all]', faults.help)
    .option('--dialogue [kinds]', dialogue.help)
    .option('--skip <cases>', skip.help ?? '', collect)
    .option('--replay <path>', replay.help ?? '', collect)
    .option('--list-cases', 'list the hard cases, and what a POS has to do with each');
  return addReaderFlags(addJunitFlag(addGatewayFlag(own)));
}
type Flags = FlagsOf<typeof declare>;

/** Gives a function that notes at most one line a second. */
function progress(): (line: string) => void {
  let last = performance.now();
  return (line) => {
    if (performance.now() - last < PROGRESS_MS) return;
    last = performance.now();
    note(line);
  };
}

function warn(message: string): void {
  note(`Warning: ${visible(message)}`);
}

function replayCommand(file: string, flags: Flags): string {
  const words = REACHING.flatMap((name) => {
    const value = flags[name];
    return value === undefined ? [] : [flagOf(name), ...(value === true ? [] : [shellWord(value)])];
  });
  return ['securemag fuzz --replay', shellWord(file), ...words].join(' ');
}

function refuseStray(names: string[], flags: Flags, cause: string, fix: string): void {
  const stray = names.find((name) => flags[name as keyof Flags] !== undefined);
  if (stray) misuse(`The option ${flagOf(stray)} ${cause}`, fix);
}

/** The options of a table that were given as flags. A flag has the option's name, without any `Ms` at its end. */
function optionsOf<Table extends OptionTable>(options: Table, flags: Partial<Flags>): OptionsOf<Table> {
  const entries = Object.entries(options).flatMap(([name, each]) => {
    const flag = name.replace(/Ms$/, '') as keyof Flags;
    return flags[flag] === undefined ? [] : [[name, checkValue(each, flags[flag], flagOf(flag))]];
  });
  return Object.fromEntries(entries);
}

function resultOf(name: string, file: string, report?: string): TestResult {
  const failures = (report?.split('\n') ?? []).map((message) => ({ file, line: 1, message, differences: [] }));
  return { name: `fuzz ${name}`, file, passed: !report, failures, seconds: 0 };
}

function countsOf({ runs, swipes }: Pick<FuzzResult, 'runs' | 'swipes'>): string {
  return `${plural(runs, 'run')}, ${plural(swipes, 'swipe')}`;
}

/** A row for each dimension. */
function coverageTable(covered: Record<string, number>): string {
  const rows: Record<string, string> = {};
  for (const { name, dimension } of listCases().filter(({ name }) => covered[name]))
    rows[dimension] = `${dimension in rows ? `${rows[dimension]}, ` : ''}${name} ×${covered[name]}`;
  return table(Object.entries(rows), '  ');
}

/** A row for each command in each state, and a column for each kind of trouble. */
function dialogueTable({ dialogue }: FuzzResult): string {
  const kinds = TROUBLES.filter((kind) => dialogue.some(({ reached }) => kind in reached));
  const countsIn = (reached: Record<string, number>): string[] => kinds.map((kind) => String(reached[kind] ?? '-'));
  const rows = dialogue.map(({ command, state, reached }) => [command, state, ...countsIn(reached)]);
  const missed = dialogue.flatMap(({ command, state, reached }) => {
    const names = kinds.filter((kind) => reached[kind] === 0);
    return names.length > 0 ? [`\n  ${command} while ${state}: ${names.join(', ')}`] : [];
  });
  const ending = missed.length > 0 ? `Not reached:${missed.join('')}` : 'Every pair was reached.';
  return `How often each command met each trouble:\n${table([['command', 'state', ...kinds], ...rows], '  ')}\n${ending}`;
}

function printFailure({ report, file, scenario }: Failure, flags: Flags): void {
  process.exitCode = EXIT.failed;
  if (flags.replay) print(`${visible(file as string)} still fails.\n${report}\n`);
  else print(`${report}\n${file ? `Replay it: ${replayCommand(file, flags)}` : indented(scenario)}\n`);
}

function printEnding(result: FuzzResult, flags: Flags, takesJobs: boolean): void {
  const { failures, runs, unsent, dialogue } = result;
  const fields = `Checked: ${result.checked.join(', ')}.`;
  for (const file of result.fixed) print(`Passed: the POS no longer fails on ${visible(file)}. ${fields}`);
  if (flags.replay || (failures.length > 0 && !flags.keepGoing)) return;
  const names = failures.map(({ name }) => name).join(', ');
  const verdict = names ? `Found ${plural(failures.length, 'distinct failure')} in` : 'Passed';
  print(`${verdict} ${countsOf(result)}${names && `: ${names}`}. ${fields} Covered:\n${coverageTable(result.covered)}`);
  if (dialogue.some(({ reached }) => Object.keys(reached).length > 0)) print(dialogueTable(result));
  if (result.blocked) print('It stopped early, because no hard case can be skipped to get past the last failure.');
  else if (unsent.length > 0) print(`There were too few runs to send: ${unsent.join(', ')}.`);
  if (takesJobs && !flags.jobs && !flags.runs && !result.blocked && (unsent.length > 0 || runs < FEW_RUNS))
    note('The POS got few runs. If it spends its time waiting, --jobs 4 runs four copies of it side by side.');
  if (dialogue.length > 0 && !flags.dialogue) note('The POS drives the reader. --dialogue tests that side too.');
}

async function fuzzProgram(flags: Flags, reader: ReaderOptions, seed: number): Promise<TestResult[]> {
  const { exec, replay, gateway: _gateway, ...others } = flags;
  const settled = [...SEARCHING, ...Object.keys(reader)];
  if (replay) refuseStray(settled, flags, 'is settled by the saved failure', 'Leave it out.');
  refuseStray(['steps'], flags, 'is for fuzzing the emulator itself', 'Use --runs or --time.');
  if (/^[\d.\s]+$/.test(flags.time ?? '')) misuse('--time has no unit', 'Write it as 60s, 10m or 1h.');
  const onListening = (addresses: Record<string, string>): void => {
    const { SECUREMAG_GATEWAY, SECUREMAG_REPORT_URL: url = SECUREMAG_GATEWAY } = addresses;
    const address = addresses.SECUREMAG_TCP ?? addresses.SECUREMAG_PTY ?? 'the desktop';
    if (exec === undefined) note(`Waiting for the program on ${address}${url ? `; it may post to ${url}` : ''}`);
  };
  const gateway = gatewayOptionsOf(flags);
  const host = programHost({ ...optionsOf(PROGRAM_OPTIONS, others), exec, gateway, onListening });
  const tell = progress();
  const options = { out: USUAL_OUT[flags.keepGoing ? 'folder' : 'file'], ...optionsOf(FUZZ_OPTIONS, flags) };
  const listener: Listener = {
    onProgress: (tally) => tell(`${countsOf(tally)}, ${plural(Object.keys(tally.covered).length, 'hard case')}`),
    onDoubt: (message) => note(visible(message)),
    onWarning: warn,
    onFailure: (failure) => printFailure(failure, flags),
  };
  const result = await runFuzz(host, { ...options, reader, seed }, listener);
  printEnding(result, flags, !host.keepsRunning && !host.whyAlone);
  const subject = exec ?? 'a running POS';
  const results = result.fixed.map((file) => resultOf(`${subject}: ${file}`, file));
  for (const { name, file = '', report } of result.failures)
    results.push(resultOf(`${subject}: ${replay ? file : name}`, file, report));
  return results.length > 0 ? results : [resultOf(subject, subject)];
}

async function fuzzEmulator(flags: Flags, reader: ReaderOptions, seed: number): Promise<TestResult[]> {
  const { interface: name, seed: _seed, ...others } = reader;
  const forPrograms = [...Object.keys(others), ...REACHING, ...SEARCHING.slice(1), 'keepGoing', 'replay'];
  refuseStray(forPrograms, flags, 'is for fuzzing a program', 'Add --exec, or leave it out.');
  const { steps, runs } = optionsOf({ steps: STEPS, runs: STEPS }, flags);
  const tell = progress();
  const result = await fuzzSelf({
    steps: steps ?? (runs ? Number.POSITIVE_INFINITY : 20_000),
    runs: runs ?? Number.POSITIVE_INFINITY,
    seed,
    interface: name,
    onProgress: (done) => tell(`${done} steps`),
  });
  if (!result.failure) {
    const visits = [...result.visits].sort().map(([state, count]) => [state, String(count)]);
    print(`Passed ${result.steps} steps in ${result.runs} runs. Steps on each interface and in each state:`);
    print(table(visits, '  '));
    return [resultOf('the emulator', 'the emulator')];
  }
  process.exitCode = EXIT.failed;
  const out = flags.out ?? USUAL_OUT.file;
  const message = `The emulator broke a rule with seed ${seed}`;
  const report = `${message}:\n${indented(result.failure.message)}\n${indented(result.failure.scenario)}`;
  const saved = save(out, result.failure.scenario, warn);
  print(saved ? `${report}\nReplay it: securemag run ${shellWord(out)}` : report);
  return [resultOf('the emulator', out, report)];
}

export function define(command: Command): void {
  declare(command).action(async (flags) => {
    if (flags.listCases) {
      print(table(listCases().map(({ name, verdict, about }) => [name, verdict, about])));
      return writeJunit([]);
    }
    const reader = readerOptionsOf(flags);
    const seed = reader.seed ?? randomInt(2 ** 31);
    // Leaving by `exit` is what ends the POS.
    for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM'] as const) process.on(signal, () => exitAfter(signal));
    onLauncherGone(() => exitAfter('SIGTERM'));
    if (flags.replay === undefined) note(`Seed ${seed}`);
    const { exec, tcp, log, post, desktop, gateway, pty } = flags;
    const hasProgram = (exec ?? tcp ?? log ?? post ?? desktop ?? gateway) !== undefined || typeof pty === 'string';
    const began = performance.now();
    const results = await (hasProgram ? fuzzProgram : fuzzEmulator)(flags, reader, seed);
    const seconds = (performance.now() - began) / 1000 / results.length;
    writeJunit(results.map((result) => ({ ...result, seconds })));
  });
}
