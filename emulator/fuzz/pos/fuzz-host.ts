import { existsSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import * as z from 'zod';
import { reasonOf, SecureMagError } from '../../../protocol/errors.ts';
import { isHid, isKeyboard } from '../../../protocol/interfaces.ts';
import { fields, flag, parseWith, whole, word } from '../../../protocol/schema.ts';
import { didYouMean, findWord } from '../../../protocol/spelling.ts';
import { quote, visible } from '../../../protocol/text.ts';
import type { Scenario } from '../../files/formats/scenario.ts';
import { duration } from '../../files/formats/scenario-schema.ts';
import { writeResult } from '../../files/result-file.ts';
import { findScenarios, loadScenario } from '../../files/scenario-files.ts';
import { checkOptions, type ReaderOptions } from '../../reader/options.ts';
import { EmulatedReader } from '../../reader/reader.ts';
import { Campaign, type Listener } from './campaign.ts';
import { type Failure, indented } from './diagnosis.ts';
import type { Variety, Verdict } from './dimension.ts';
import { savedActions } from './failure-file.ts';
import { Sorter } from './output.ts';
import { Runner } from './runner.ts';
import type { Setup } from './session.ts';
import { TABLE } from './table.ts';
import { Habits, MS } from './timing.ts';
import { type FuzzOptions, type FuzzSummary, type HostUnderTest, TROUBLES } from './types.ts';

/** Milliseconds, or a time with its unit. */
export function span(least: number, most: number): z.ZodType<number> {
  const ms = (value: unknown): unknown =>
    /^\s*[\d.]+\s*$/.test(String(value)) ? value : (duration.safeParse(value).data ?? value);
  return z.preprocess(ms, whole(least, most));
}

const listOf = (each: z.ZodString) => z.preprocess((value) => [value].flat(), z.array(each).max(1000));
export const optionShape = {
  reader: z.unknown().optional(),
  runs: whole(1, 1e9).optional(),
  time: span(1, 1e10).optional(),
  seed: whole(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER).optional(),
  cards: word(['bank', 'any']).optional(),
  faults: z.union([z.boolean(), word(['all'])]).optional(),
  dialogue: z.union([z.boolean(), z.array(word(TROUBLES))]).optional(),
  timeoutMs: span(10, 600_000).optional(),
  idleMs: span(10, 60_000).optional(),
  gap: span(0, 600_000).optional(),
  reportPrefix: z.string().min(1).max(1000).optional(),
  checkLog: flag().optional(),
  skip: listOf(z.string().max(10_000)).optional(),
  keepGoing: flag().optional(),
  out: z.string().min(1).optional(),
  replay: listOf(z.string().min(1)).optional(),
};
type Options = z.output<z.ZodObject<typeof optionShape>>;

export interface SavedFailure extends Failure {
  /** Where it was saved, or what was replayed. */
  file: string | undefined;
}

export interface FuzzResult extends FuzzSummary {
  failures: SavedFailure[];
  /** The saved failures that no longer fail. */
  fixed: string[];
  /** The hard cases that there was no time for. */
  unsent: string[];
  /** A failure kept a campaign from going on. */
  blocked: boolean;
  /** Whether the POS sends commands after its opening ones. */
  drivesReader: boolean;
}

export interface FuzzListener extends Omit<Listener, 'onFailure'> {
  onWarning(message: string): void;
  onFailure?(failure: SavedFailure): void;
}

/** The hard cases that the fuzzer sends, with what a POS has to do with each. */
export function listCases(): { name: string; dimension: string; verdict: Verdict; about: string }[] {
  return TABLE.map(({ name, dimension, verdict, about }) => ({ name, dimension, verdict, about }));
}

function refuse(cause: string, fix: string): never {
  throw new SecureMagError('BAD_OPTION', cause, fix);
}

function skipped({ skip = [], cards }: Options): Set<string> {
  const names = TABLE.map(({ name }) => name);
  const given = skip.flatMap((list) => list.split(',')).filter((name) => name.trim() !== '');
  const unknown = (name: string): never =>
    refuse(
      `There is no hard case ${quote(name)}`,
      didYouMean(name, names, '"securemag fuzz --list-cases" lists them.'),
    );
  return new Set([
    ...given.map((name) => findWord(name, names) ?? unknown(name)),
    ...(cards === 'bank' ? ['other-card'] : []),
  ]);
}

function varietyOf(
  { host, reader, habits, gapMs }: Setup,
  { faults = false, dialogue = false, runs }: Partial<Options>,
): Variety {
  if (reader.state !== undefined || reader.clock === 'manual')
    refuse('The fuzzer keeps no state file and needs the real clock', 'Leave that option out.');
  const { level, interface: name } = new EmulatedReader(reader).status();
  if (level === 0) refuse('This reader would send no swipes', 'Use level 1 to 4.');
  if (faults && level < 3) refuse('Clear output has no check that would show damage', 'Use faults at level 3 or 4.');
  const [keyboard, typedAt] = [isKeyboard(name), host.swipe !== undefined];
  if (typedAt && !keyboard) refuse(`A reader on ${name} does not type`, 'Use the interface usb-keyboard or ps2.');
  if (typedAt && dialogue) refuse('A POS that is typed at has no dialogue with the reader', 'Leave dialogue out.');
  return {
    ...{ encrypts: level >= 3, keyboard, stream: !typedAt && !isHid(name), faults, habits, gapMs },
    unhurried: runs === undefined,
    anyReader: reader.ksn === undefined && reader.ipek === undefined,
    troubles: dialogue === true ? TROUBLES : dialogue || [],
  };
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** In a folder each failure has a file of its own name. Beside a file, the later ones are numbered. */
function fileFor({ name }: Failure, earlier: number, out: string, keepGoing = false): string {
  const ending = extname(out);
  if (isFolder(out) || /[/\\]$/.test(out) || (keepGoing && !ending)) return join(out, `${name}.yaml`);
  return earlier === 0 ? out : `${out.slice(0, -ending.length)}-${earlier + 1}${ending}`;
}

/** Gives the file, or undefined where it cannot be written: that must not hide the failure. */
export function save(file: string, scenario: string, warn: (message: string) => void): string | undefined {
  try {
    writeResult(file, scenario);
    return file;
  } catch (error) {
    warn(`The failure is not saved. ${reasonOf(error)}`);
    return undefined;
  }
}

function setupOf(
  host: HostUnderTest,
  reader: ReaderOptions,
  options: Options,
  result: FuzzResult,
  listener: FuzzListener,
): Setup {
  const topics = new Set<string>();
  const warn = (message: string, topic = message): void => {
    if (topics.has(topic)) return;
    topics.add(topic);
    result.warnings.push(message);
    listener.onWarning(message);
  };
  const { timeoutMs = MS.timeout, idleMs = MS.idle, gap: gapMs = 0, reportPrefix, checkLog = false } = options;
  return {
    ...{ host, reader, timeoutMs, idleMs, gapMs, reportPrefix, checkLog, anyCard: options.cards === 'any', warn },
    ...{
      skip: skipped(options),
      ignored: new Set(),
      checked: new Set(),
      habits: new Habits(),
      sorter: new Sorter(warn),
    },
  };
}

/** Fuzzes a POS until it fails or the runs are done, or plays saved failures to it. */
export async function runFuzz(host: HostUnderTest, given: FuzzOptions, listener: FuzzListener): Promise<FuzzResult> {
  if (typeof host?.start !== 'function' || typeof host.observe !== 'function')
    refuse('The host has no start or no observe function', 'Give { start, observe, stop }.');
  const options = parseWith(fields(optionShape), given, 'BAD_OPTION', 'The set of fuzz options');
  const { out, keepGoing, runs, time: timeMs } = options;
  const saved = options.replay?.flatMap((path) => (isFolder(path) ? findScenarios(path) : [loadScenario(path)]));
  if (saved?.length === 0) refuse('The list of failures to replay is empty', 'Name a file or a folder.');
  const asked = checkOptions(options.reader ?? {});
  const seed = saved?.[0]?.reader.seed ?? options.seed ?? asked.seed ?? Math.floor(Math.random() * 2 ** 31);
  const result: FuzzResult = {
    ...{ seed, runs: 0, swipes: 0, checked: [], covered: {}, warnings: [] },
    ...{ failures: [], fixed: [], unsent: [], blocked: false, drivesReader: false },
  };

  const conduct = async (
    setup: Setup,
    work: (campaign: Campaign) => Promise<void>,
    replayed?: Scenario,
  ): Promise<void> => {
    const runner = new Runner(setup);
    const onFailure = (failure: Failure): void => {
      const path = out && fileFor(failure, result.failures.length, out, keepGoing);
      const file = replayed?.file ?? (path && save(path, failure.scenario, setup.warn));
      result.failures.push({ ...failure, file });
      listener.onFailure?.({ ...failure, file });
    };
    const campaign = new Campaign(runner, { ...listener, onFailure });
    await work(campaign).finally(() => runner.close());
    for (const [name, count] of campaign.covered) result.covered[name] = (result.covered[name] ?? 0) + count;
    result.runs += campaign.runs;
    result.swipes += campaign.swipes;
    result.checked = [...new Set([...result.checked, ...setup.checked])].sort();
    Object.assign(result, {
      blocked: campaign.blocked,
      unsent: campaign.unsent,
      drivesReader: setup.habits.routine.size > 0,
    });
  };

  if (saved) {
    for (const [scenario, actions] of saved.map((each) => [each, savedActions(each)] as const)) {
      const reader: ReaderOptions = { ...host.reader, level: 1, ...scenario.reader, clock: 'real' };
      const setup = setupOf(host, reader, options, result, listener);
      varietyOf(setup, {});
      await conduct(setup, (campaign) => campaign.replay(actions), scenario);
      if (result.failures.at(-1)?.file !== scenario.file) result.fixed.push(scenario.file);
    }
    return result;
  }
  const reader: ReaderOptions = { level: 3, pacing: 'instant', ...host.reader, ...asked, seed };
  const setup = setupOf(host, reader, options, result, listener);
  await conduct(setup, (campaign) => campaign.search(varietyOf(setup, options), { runs, timeMs, keepGoing }));
  return result;
}

/** Fuzzes a POS from inside a test. It rejects with each shrunk failure, its cause and its frames. */
export async function fuzzHost<Pos>(host: HostUnderTest<Pos>, options: FuzzOptions = {}): Promise<FuzzSummary> {
  const onWarning = (message: string): void => console.warn(visible(message));
  const { failures, seed, runs, swipes, checked, covered, warnings } = await runFuzz(host, options, { onWarning });
  if (failures.length === 0) return { seed, runs, swipes, checked, covered, warnings };
  const texts = failures.map(({ report, scenario, file }) => {
    const again = file ? `Play it again with the option replay: ${JSON.stringify(file)}` : indented(scenario);
    return `${report}\nThe seed was ${seed}.\n${again}`;
  });
  throw new Error(texts.join('\n\n'));
}
