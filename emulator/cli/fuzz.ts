import { randomInt } from 'node:crypto';
import type { Command } from '@commander-js/extra-typings';
import { SecureMagError } from '../../protocol/errors.ts';
import { parseWith, whole, word } from '../../protocol/schema.ts';
import { plural, visible } from '../../protocol/text.ts';
import { writeResult } from '../files/result-file.ts';
import { programHost } from '../fuzz/adapters/program.ts';
import { coverageRows } from '../fuzz/pos/coverage.ts';
import { indented, runFuzz } from '../fuzz/pos/fuzz-host.ts';
import { type FuzzOptions, TROUBLES } from '../fuzz/pos/types.ts';
import { fuzzSelf } from '../fuzz/self/campaign.ts';
import { optionShape, type ReaderOptions } from '../reader/options.ts';
import { junitXml } from '../scenario/report.ts';
import { onLauncherGone } from '../system/process/launcher.ts';
import { checked, type FlagsOf, portFlag, readerOptionsOf, shapeFlags } from './flags.ts';
import { EXIT, note, print, table } from './terminal.ts';

const PROGRESS_MS = 1000;
const USUAL_OUT = 'securemag-failure.yaml';
/** The flags that say how to reach the program and how long to wait for it, which a replay needs again. */
const REACHING = ['exec', 'tcp', 'pty', 'typed', 'log', 'post', 'timeout', 'idle'] as const;
const SEARCHING = ['runs', 'faults', 'dialogue', 'cards'] as const;

const addReaderFlags = shapeFlags({
  ...optionShape,
  level: optionShape.level.describe('the security level to start at, 1 to 4 (default 3)'),
});

const declare = (command: Command) =>
  addReaderFlags(
    command
      .description('fuzz a POS program, or with none the emulator itself')
      .option('--exec <command>', 'a shell command; it connects to SECUREMAG_TCP and prints a JSON line for each swipe')
      .option('--runs <number>', 'how many runs (default 1000 for a program)')
      .option('--steps <number>', 'how many steps, for the emulator itself (default 20000)')
      .option('--faults [all]', 'add frames that fail their checks, or with "all" every kind of damage to bytes')
      .option('--dialogue [kinds]', `add trouble on the reader's side: all, or some of ${TROUBLES.join(', ')}`)
      .option('--cards <kind>', 'bank (default) or any')
      .option('--tcp <port>', 'a fixed port for the reader; without --exec, for a program that is running already')
      .option('--pty [path]', 'give the program a serial port in place of TCP: at this path, or in SECUREMAG_PTY')
      .option('--typed', 'give the command what a keyboard reader types, on its standard input')
      .option('--log <file>', "read the program's reports from the end of this file")
      .option('--post <port>', "take the program's reports as HTTP posts to this port")
      .option('--timeout <ms>', 'how long the program may take over a swipe (default 1500)')
      .option('--idle <ms>', 'how long it may take to give up on half a frame, or get over trouble (default 1500)')
      .option('--out <file>', `where a failure is written (default ${USUAL_OUT})`)
      .option('--replay <file>', 'play a saved failure to the program, and fail while the bug is there')
      .option('--junit <file>', 'also write a JUnit XML report'),
  );
type Flags = FlagsOf<typeof declare>;

/** The report of a failure, if there was one. */
type Ending = string | undefined;

/** Notes what `describe` gives, at most once a second. */
function progress(): (describe: () => string) => void {
  let last = performance.now();
  return (describe) => {
    if (performance.now() - last < PROGRESS_MS) return;
    last = performance.now();
    note(describe());
  };
}

function shellWord(text: string): string {
  if (/^[\w./:=@+-]+$/.test(text)) return text;
  return process.platform === 'win32' ? `"${text.replaceAll('"', '\\"')}"` : `'${text.replaceAll("'", "'\\''")}'`;
}

function replayCommand(file: string, flags: Flags): string {
  const words = REACHING.flatMap((name) => {
    const value = flags[name];
    return value === undefined ? [] : [`--${name}`, ...(value === true ? [] : [shellWord(value)])];
  });
  return visible(['securemag fuzz --replay', shellWord(file), ...words].join(' '));
}

function refuseStray(names: string[], flags: Flags, cause: string, fix: string): void {
  const stray = names.find((name) => flags[name as keyof Flags] !== undefined);
  if (stray) throw new SecureMagError('BAD_OPTION', `The option ${stray} ${cause}`, fix);
}

function fuzzOptions(flags: Flags): FuzzOptions {
  const { faults, dialogue, replay } = flags;
  const troubles = (list: string): FuzzOptions['dialogue'] =>
    list.split(',').map((each) => parseWith(word(TROUBLES), each, 'BAD_OPTION', '--dialogue'));
  return {
    runs: checked(flags, 'runs', whole(1, 1e9)),
    cards: checked(flags, 'cards', word(['bank', 'any'])),
    faults: faults === true || checked(flags, 'faults', word(['all'])),
    dialogue: typeof dialogue === 'string' ? /^all$/i.test(dialogue) || troubles(dialogue) : dialogue,
    timeoutMs: checked(flags, 'timeout', whole(10, 600_000)),
    idleMs: checked(flags, 'idle', whole(10, 60_000)),
    replay,
  };
}

async function fuzzProgram(flags: Flags, reader: ReaderOptions, seed: number): Promise<Ending> {
  const { exec, pty, typed, log, replay } = flags;
  if (replay !== undefined)
    refuseStray([...SEARCHING, ...Object.keys(reader)], flags, 'is settled by the saved failure', 'Leave it out.');
  const options = fuzzOptions(flags);
  const onListening = (addresses: Record<string, string>): void => {
    const { SECUREMAG_REPORT_URL: url, SECUREMAG_PTY: path, SECUREMAG_TCP: address = path } = addresses;
    if (exec === undefined) note(`Waiting for the program on ${address}${url ? `; it may post to ${url}` : ''}`);
  };
  const [tcp, post] = [portFlag(flags, 'tcp'), portFlag(flags, 'post')];
  const tell = progress();
  const result = await runFuzz(
    programHost({ exec, tcp, pty, typed, log, post, onListening }),
    { ...options, reader, seed },
    {
      onProgress: (done, { swipes, counts }) =>
        tell(
          () =>
            `${done} of ${options.runs ?? 1000} runs, ${plural(swipes, 'swipe')}, ${plural(counts.size, 'kind')} of hard case`,
        ),
      onSuspicion: (run, { message }) => note(`Run ${run} failed: ${visible(message)}\nShrinking…`),
      onWarning: (message) => note(`Warning: ${visible(message)}`),
    },
  );
  const { failure, runs, swipes } = result;
  const fields = `Checked: ${result.checked.join(', ')}.`;
  if (failure) print(failure.report);
  else if (replay !== undefined) print(`Passed: the program no longer fails on ${visible(replay)}. ${fields}`);
  else {
    print(`Passed ${runs} runs, ${plural(swipes, 'swipe')}. ${fields} Covered:`);
    print(table(coverageRows(result.covered), '  '));
    if (result.drivesReader && !options.dialogue)
      note('The program drives the reader. --dialogue tests that side too.');
  }
  if (failure && replay === undefined) {
    const out = flags.out ?? USUAL_OUT;
    print(`As a scenario:\n${indented(failure.scenario)}`);
    writeResult(out, failure.scenario);
    print(`Replay it: ${replayCommand(out, flags)}`);
  }
  return failure?.report;
}

async function fuzzEmulator(flags: Flags, reader: ReaderOptions, seed: number): Promise<Ending> {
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
    return undefined;
  }
  const out = flags.out ?? USUAL_OUT;
  const message = `The emulator broke a rule with seed ${seed}`;
  const report = `${message}:\n${indented(result.failure.message)}\n${indented(result.failure.scenario)}`;
  print(report);
  writeResult(out, result.failure.scenario);
  print(`Replay it: securemag run ${visible(shellWord(out))}`);
  return report;
}

export function define(command: Command): void {
  declare(command).action(async (flags) => {
    const reader = readerOptionsOf(flags);
    const seed = reader.seed ?? randomInt(2 ** 31);
    // Leaving by `exit` is what ends the program under test.
    for (const [signal, status] of Object.entries({ SIGHUP: 129, SIGINT: 130, SIGTERM: 143 }))
      process.on(signal, () => process.exit(status));
    onLauncherGone(() => process.exit(143));
    if (flags.replay === undefined) note(`Seed ${seed}`);
    const hasProgram =
      [flags.exec, flags.tcp, flags.log, flags.post].some((each) => each !== undefined) ||
      typeof flags.pty === 'string';
    const began = performance.now();
    const writeJunit = (ending: Ending): void => {
      if (flags.junit === undefined) return;
      const file = flags.replay ?? flags.out ?? USUAL_OUT;
      const subject = hasProgram ? (flags.exec ?? 'a running program') : 'the emulator';
      const failures = (ending?.split('\n') ?? []).map((message) => ({ file, line: 1, message, differences: [] }));
      const seconds = (performance.now() - began) / 1000;
      writeResult(flags.junit, junitXml([{ name: `fuzz ${subject}`, file, passed: !ending, failures, seconds }]));
    };
    const ending = await (hasProgram ? fuzzProgram : fuzzEmulator)(flags, reader, seed).catch((error: unknown) => {
      // A CI server that reads only the report must not take a program that never ran for one that passed.
      if (error instanceof SecureMagError) writeJunit(error.message);
      throw error;
    });
    if (ending) process.exitCode = EXIT.failed;
    writeJunit(ending);
  });
}
