import { randomInt } from 'node:crypto';
import type { Command } from '@commander-js/extra-typings';
import { SecureMagError } from '../../protocol/errors.ts';
import { parseWith, whole, word } from '../../protocol/schema.ts';
import { plural, visible } from '../../protocol/text.ts';
import { programHost } from '../fuzz/adapters/program.ts';
import { indented, shellWord } from '../fuzz/pos/diagnosis.ts';
import {
  type FuzzResult,
  optionShape as fuzzShape,
  listCases,
  runFuzz,
  type SavedFailure,
  save,
} from '../fuzz/pos/fuzz-host.ts';
import { type FuzzOptions, TROUBLES } from '../fuzz/pos/types.ts';
import { fuzzSelf } from '../fuzz/self/campaign.ts';
import { optionShape } from '../reader/option-schema.ts';
import type { ReaderOptions } from '../reader/options.ts';
import type { TestResult } from '../scenario/report.ts';
import { onLauncherGone } from '../system/process/launcher.ts';
import { exitAfter } from '../system/process/signals.ts';
import { checked, collect, type FlagsOf, portFlag, readerOptionsOf, shapeFlags } from './flags.ts';
import { addJunitFlag, writeJunit } from './junit.ts';
import { EXIT, note, print, table } from './terminal.ts';

const PROGRESS_MS = 1000;
const USUAL_OUT = { file: 'securemag-failure.yaml', folder: 'securemag-failures' };
/** The flags that say how to reach the POS and how long to wait for it, which a replay needs again. */
const REACHING = [
  'exec',
  'tcp',
  'pty',
  'typed',
  'log',
  'post',
  'timeout',
  'idle',
  'gap',
  'reportPrefix',
  'checkLog',
] as const;
const SEARCHING = ['runs', 'faults', 'dialogue', 'cards', 'skip', 'time', 'keepGoing'] as const;

const addReaderFlags = shapeFlags({
  ...optionShape,
  level: optionShape.level.describe('the security level to start at, 1 to 4 (default 3)'),
});

const declare = (command: Command) =>
  addReaderFlags(
    addJunitFlag(
      command
        .description('fuzz a POS, or with none the emulator itself')
        .option(
          '--exec <command>',
          'a shell command; it connects to SECUREMAG_TCP and prints a JSON line for each swipe',
        )
        .option('--runs <number>', 'how many runs (default 1000 for a POS, or 40 s of them for a slow one)')
        .option('--time <time>', 'run for this long, such as 60s')
        .option('--steps <number>', 'how many steps, for the emulator itself (default 20000)')
        .option('--list-cases', 'list the hard cases, and what a POS has to do with each')
        .option('--skip <cases>', 'hard cases never to send, with commas between them', collect)
        .option('--keep-going', 'go on past a failure, and report and save each distinct one')
        .option('--faults [all]', 'add frames that fail their checks, or with "all" every kind of damage to bytes')
        .option('--dialogue [kinds]', `add trouble on the reader's side: all, or some of ${TROUBLES.join(', ')}`)
        .option(
          '--cards <kind>',
          'bank to send no other cards, or any if the POS must take them (default: it may refuse them)',
        )
        .option('--tcp <port>', 'a fixed port for the reader; without --exec, for a POS that is running already')
        .option('--pty [path]', 'give the POS a serial port in place of TCP: at this path, or in SECUREMAG_PTY')
        .option('--typed', 'give the command what a keyboard reader types, on its standard input')
        .option('--log <file>', "read the POS's reports from the end of this file")
        .option('--post <port>', "take the POS's reports as HTTP posts to this port")
        .option('--report-prefix <text>', 'only what follows this text on a line is a report')
        .option('--check-log', "make a whole card number in the POS's log a failure, and not only a warning")
        .option('--gap <time>', 'the least quiet time between a report and the next swipe, such as 500ms')
        .option('--timeout <ms>', 'how long the POS may take over a swipe (default 1500)')
        .option('--idle <ms>', 'how long it may take to give up on half a frame, or get over trouble (default 1500)')
        .option(
          '--out <path>',
          `the file or folder for failures (default ${USUAL_OUT.file}, or ${USUAL_OUT.folder} with --keep-going)`,
        )
        .option('--replay <path>', 'play a saved failure, or a folder of them, to the POS; may be repeated', collect),
    ),
  );
type Flags = FlagsOf<typeof declare>;

/** Notes what `describe` gives, at most once a second. */
function progress(): (describe: () => string) => void {
  let last = performance.now();
  return (describe) => {
    if (performance.now() - last < PROGRESS_MS) return;
    last = performance.now();
    note(describe());
  };
}

function warn(message: string): void {
  note(`Warning: ${visible(message)}`);
}

function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function replayCommand(file: string, flags: Flags): string {
  const words = REACHING.flatMap((name) => {
    const value = flags[name];
    return value === undefined ? [] : [flagOf(name), ...(value === true ? [] : [shellWord(value)])];
  });
  return visible(['securemag fuzz --replay', shellWord(file), ...words].join(' '));
}

function refuseStray(names: string[], flags: Flags, cause: string, fix: string): void {
  const stray = names.find((name) => flags[name as keyof Flags] !== undefined);
  if (stray) throw new SecureMagError('BAD_OPTION', `The option ${flagOf(stray)} ${cause}`, fix);
}

function fuzzOptions(flags: Flags): FuzzOptions {
  const { faults, dialogue, replay, skip, keepGoing, checkLog } = flags;
  const troubles = (list: string): FuzzOptions['dialogue'] =>
    list.split(',').map((each) => parseWith(word(TROUBLES), each, 'BAD_OPTION', '--dialogue'));
  if (/^[\d.\s]+$/.test(flags.time ?? ''))
    throw new SecureMagError('BAD_OPTION', '--time has no unit', 'Write it as 60s, 10m or 1h.');
  return {
    ...{ replay, skip, keepGoing, checkLog, out: flags.out ?? USUAL_OUT[keepGoing ? 'folder' : 'file'] },
    runs: checked(flags, 'runs', fuzzShape.runs),
    time: checked(flags, 'time', fuzzShape.time),
    cards: checked(flags, 'cards', fuzzShape.cards),
    faults: faults === true || checked(flags, 'faults', word(['all'])),
    dialogue: typeof dialogue === 'string' ? /^all$/i.test(dialogue) || troubles(dialogue) : dialogue,
    timeoutMs: checked(flags, 'timeout', fuzzShape.timeoutMs),
    idleMs: checked(flags, 'idle', fuzzShape.idleMs),
    gap: checked(flags, 'gap', fuzzShape.gap),
    reportPrefix: checked(flags, 'reportPrefix', fuzzShape.reportPrefix),
  };
}

function resultOf(name: string, file: string, report?: string): TestResult {
  const failures = (report?.split('\n') ?? []).map((message) => ({ file, line: 1, message, differences: [] }));
  return { name: `fuzz ${name}`, file, passed: !report, failures, seconds: 0 };
}

/** A row for each dimension. */
function coverageTable(covered: Record<string, number>): string {
  const rows = new Map<string, string[]>();
  for (const { name, dimension } of listCases())
    if (covered[name]) rows.set(dimension, [...(rows.get(dimension) ?? []), `${name} ×${covered[name]}`]);
  return table(
    [...rows].map(([dimension, cases]) => [dimension, cases.join(', ')]),
    '  ',
  );
}

function printFailure({ report, file, scenario }: SavedFailure, flags: Flags): void {
  process.exitCode = EXIT.failed;
  if (flags.replay) print(`${visible(file as string)} still fails.\n${report}\n`);
  else print(`${report}\n${file ? `Replay it: ${replayCommand(file, flags)}` : indented(scenario)}\n`);
}

function printEnding(result: FuzzResult, flags: Flags): void {
  const { failures, runs, swipes, unsent } = result;
  const fields = `Checked: ${result.checked.join(', ')}.`;
  const done = `${plural(runs, 'run')}, ${plural(swipes, 'swipe')}`;
  for (const file of result.fixed) print(`Passed: the POS no longer fails on ${visible(file)}. ${fields}`);
  if (flags.replay || (failures.length > 0 && !flags.keepGoing)) return;
  const names = failures.map(({ name }) => name).join(', ');
  const verdict = names
    ? `Found ${plural(failures.length, 'distinct failure')} in ${done}: ${names}.`
    : `Passed ${done}.`;
  print(`${verdict} ${fields} Covered:\n${coverageTable(result.covered)}`);
  if (result.blocked) print('It stopped early, because no hard case can be skipped to get past the last failure.');
  else if (unsent.length > 0) print(`There were too few runs to send: ${unsent.join(', ')}.`);
  if (result.drivesReader && !flags.dialogue) note('The POS drives the reader. --dialogue tests that side too.');
}

async function fuzzProgram(flags: Flags, reader: ReaderOptions, seed: number): Promise<TestResult[]> {
  const { exec, pty, typed, log, replay } = flags;
  if (replay !== undefined)
    refuseStray(
      [...SEARCHING.filter((name) => name !== 'keepGoing'), ...Object.keys(reader)],
      flags,
      'is settled by the saved failure',
      'Leave it out.',
    );
  refuseStray(['steps'], flags, 'is for fuzzing the emulator itself', 'Use --runs or --time.');
  const onListening = (addresses: Record<string, string>): void => {
    const { SECUREMAG_REPORT_URL: url, SECUREMAG_PTY: path, SECUREMAG_TCP: address = path } = addresses;
    if (exec === undefined) note(`Waiting for the program on ${address}${url ? `; it may post to ${url}` : ''}`);
  };
  const [tcp, post] = [portFlag(flags, 'tcp'), portFlag(flags, 'post')];
  const tell = progress();
  const result = await runFuzz(
    programHost({ exec, tcp, pty, typed, log, post, onListening }),
    { ...fuzzOptions(flags), reader, seed },
    {
      onProgress: ({ runs, swipes, covered }) =>
        tell(() => `${plural(runs, 'run')}, ${plural(swipes, 'swipe')}, ${plural(covered.size, 'hard case')}`),
      onSuspicion: (run, { message }) => note(`Run ${run} is in doubt, and is tried again: ${visible(message)}`),
      onWarning: warn,
      onFailure: (failure) => printFailure(failure, flags),
    },
  );
  printEnding(result, flags);
  const subject = exec ?? 'a running POS';
  const results = [
    ...result.failures.map(({ name, file = '', report }) =>
      resultOf(`${subject}: ${replay ? file : name}`, file, report),
    ),
    ...result.fixed.map((file) => resultOf(`${subject}: ${file}`, file)),
  ];
  return results.length > 0 ? results : [resultOf(subject, subject)];
}

async function fuzzEmulator(flags: Flags, reader: ReaderOptions, seed: number): Promise<TestResult[]> {
  const { interface: name, seed: _seed, ...others } = reader;
  const forPrograms = [...Object.keys(others), ...REACHING, ...SEARCHING.slice(1), 'replay'];
  refuseStray(forPrograms, flags, 'is for fuzzing a program', 'Add --exec, or leave it out.');
  const [steps, runs] = (['steps', 'runs'] as const).map((flag) => checked(flags, flag, whole(1, 1e12)));
  const tell = progress();
  const result = await fuzzSelf({
    steps: steps ?? (runs ? Number.POSITIVE_INFINITY : 20_000),
    runs: runs ?? Number.POSITIVE_INFINITY,
    seed,
    interface: name,
    onProgress: (done) => tell(() => `${done} steps`),
  });
  if (!result.failure) {
    const visits = [...result.visits].sort().map(([state, count]) => [state, String(count)]);
    print(
      `Passed ${result.steps} steps in ${result.runs} runs. Steps on each interface and in each state:\n${table(visits, '  ')}`,
    );
    return [resultOf('the emulator', 'the emulator')];
  }
  process.exitCode = EXIT.failed;
  const out = flags.out ?? USUAL_OUT.file;
  const message = `The emulator broke a rule with seed ${seed}`;
  const report = `${message}:\n${indented(result.failure.message)}\n${indented(result.failure.scenario)}`;
  const saved = save(out, result.failure.scenario, warn);
  print(saved ? `${report}\nReplay it: securemag run ${visible(shellWord(out))}` : report);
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
    const hasProgram =
      [flags.exec, flags.tcp, flags.log, flags.post].some((each) => each !== undefined) ||
      typeof flags.pty === 'string';
    const began = performance.now();
    const results = await (hasProgram ? fuzzProgram : fuzzEmulator)(flags, reader, seed);
    const seconds = (performance.now() - began) / 1000 / results.length;
    writeJunit(results.map((result) => ({ ...result, seconds })));
  });
}
