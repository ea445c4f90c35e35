// The way in: checks the options, runs a campaign or the replays, and saves each failure. campaign.ts has the theory.
import { existsSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { reasonOf } from '../../../protocol/errors.ts';
import { isHid, isKeyboard } from '../../../protocol/interfaces.ts';
import { checkOptions } from '../../../protocol/options.ts';
import { visible } from '../../../protocol/text.ts';
import { writeResult } from '../../files/result-file.ts';
import { findScenarios, loadScenario } from '../../files/scenario-files.ts';
import { EmulatedReader } from '../../reader/reader.ts';
import { Campaign, type Listener, replay, Tally } from './campaign.ts';
import type { Scope, Verdict } from './cases/hard-case.ts';
import { TABLE } from './cases/table.ts';
import { type Failure, indented } from './diagnose/report.ts';
import { savedFailure } from './failure-file.ts';
import { FUZZ_OPTIONS, type FuzzOptions, type Options, refuse, troublesOf } from './options.ts';
import { Runner } from './play/runner.ts';
import { type Setup, setupOf } from './setup.ts';
import type { FuzzSummary, HostUnderTest } from './types.ts';

interface SavedFailure extends Failure {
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
}

export interface FuzzListener extends Omit<Listener, 'onFailure'> {
  onWarning(message: string): void;
  onFailure?(failure: SavedFailure): void;
}

/** The hard cases that the fuzzer sends, with what a POS has to do with each. */
export function listCases(): { name: string; dimension: string; verdict: Verdict; about: string }[] {
  return TABLE.map(({ name, dimension, verdict, about }) => ({ name, dimension, verdict, about }));
}

/** Refuses options that do not go with this reader or this POS. */
function checkFit({ host, reader }: Setup, options: Options): void {
  if (reader.state !== undefined || reader.clock === 'manual' || reader.unique || reader.strict)
    refuse('The fuzzer takes no reader with state, unique, strict or a manual clock', 'Leave that option out.');
  const { level, interface: name } = new EmulatedReader(reader).status();
  if (level === 0) refuse('This reader would send no swipes', 'Use level 1 to 4.');
  if (options.faults && level < 3)
    refuse('Clear output has no check that would show damage', 'Use faults at level 3 or 4.');
  if (host.swipe && !isKeyboard(name))
    refuse(`A reader on ${name} does not type`, 'Use the interface usb-keyboard or ps2.');
  if (host.swipe && troublesOf(options)[0])
    refuse('A POS that is typed at has no dialogue with the reader', 'Leave dialogue out.');
  const alone = host.keepsRunning ? 'it is running already' : host.whyAlone;
  if ((options.jobs ?? 1) > 1 && alone) refuse(`Only one copy of the POS can run, because ${alone}`, 'Leave jobs out.');
}

function scopeOf({ host, reader, habits, gapMs, oneReader }: Setup, options: Options): Scope {
  const { level, interface: name } = new EmulatedReader(reader).status();
  const ofReader = { encrypts: level >= 3, keyboard: isKeyboard(name), oneReader };
  const ofPos = { stream: !host.swipe && !isHid(name), reverses: host.swipe?.length !== 3, habits, gapMs };
  const asked = { faults: options.faults ?? false, troubles: troublesOf(options), hasTimeToWait: !options.runs };
  return { ...ofReader, ...ofPos, ...asked };
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** If `out` is a folder, the file is named after the failure. Failures that would share a file are numbered. */
function fileFor({ name }: Failure, earlier: Failure[], out: string, keepGoing = false): string {
  const number = ({ length }: Failure[]): string => (length > 0 ? `-${length + 1}` : '');
  const ending = extname(out);
  if (isFolder(out) || /[/\\]$/.test(out) || (keepGoing && !ending))
    return join(out, `${name}${number(earlier.filter((each) => each.name === name))}.yaml`);
  return out.slice(0, out.length - ending.length) + number(earlier) + ending;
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

/** Fuzzes a POS until it fails or the runs are done, or plays saved failures to it. */
export async function runFuzz(host: HostUnderTest, given: FuzzOptions, listener: FuzzListener): Promise<FuzzResult> {
  if (typeof host?.start !== 'function' || typeof host.observe !== 'function')
    refuse('The host has no start or no observe function', 'Give { start, observe, stop }.');
  const options = checkOptions(FUZZ_OPTIONS, given, 'The set of fuzz options');
  const files = options.replay?.flatMap((path) => (isFolder(path) ? findScenarios(path) : [loadScenario(path)]));
  const saved = files?.map((scenario) => ({ ...scenario, ...savedFailure(scenario) }));
  if (saved?.length === 0) refuse('The list of failures to replay is empty', 'Name a file or a folder.');
  const seed = saved?.[0]?.reader.seed ?? options.seed ?? options.reader?.seed ?? Math.floor(Math.random() * 2 ** 31);
  const [tally, checked, warnings] = [new Tally(), new Set<string>(), new Map<string, string>()];
  const [failures, fixed]: [SavedFailure[], string[]] = [[], []];
  const warn = (message: string, topic = message): void => {
    if (!warnings.has(topic)) listener.onWarning(message);
    warnings.set(topic, warnings.get(topic) ?? message);
  };
  const fail = (failure: Failure, file: string | undefined): void => {
    failures.push({ ...failure, file });
    listener.onFailure?.({ ...failure, file });
  };
  const saveAndFail = (failure: Failure): void => {
    const path = options.out && fileFor(failure, failures, options.out, options.keepGoing);
    fail(failure, path && save(path, failure.scenario, warn));
  };
  let campaign: Campaign | undefined;
  if (saved) {
    if (Object.keys(options.reader ?? {}).length > 0) warn('A saved failure has its own reader, so yours is not used.');
    for (const { reader, file, actions, oneReader } of saved) {
      // A scenario that names no level is at level 1.
      const setup = setupOf(host, { ...host.reader, level: 1, ...reader, clock: 'real' }, options, warn);
      checkFit(setup, {});
      const runner = new Runner({ ...setup, oneReader });
      const failure = await replay(runner, actions, tally).finally(() => runner.close());
      for (const field of setup.checked) checked.add(field);
      if (failure) fail(failure, file);
      else fixed.push(file);
    }
  } else {
    const reader = { level: 3, pacing: 'instant', ...host.reader, ...options.reader, seed } as const;
    const setup = setupOf(host, reader, options, warn);
    checkFit(setup, options);
    const runner = new Runner({ ...setup, checked }, options.jobs);
    campaign = new Campaign(runner, scopeOf(setup, options), options, tally, { ...listener, onFailure: saveAndFail });
    await campaign.search().finally(() => runner.close());
  }
  return {
    ...{ seed, ...tally, checked: [...checked].sort(), warnings: [...warnings.values()], failures, fixed },
    dialogue: campaign?.scheduler.troubles.table ?? [],
    unsent: campaign?.scheduler.unsent ?? [],
    blocked: campaign?.phase === 'blocked',
  };
}

/** Fuzzes a POS from inside a test. It rejects with each shrunk failure, its cause and its swipes. */
export async function fuzzHost<Pos>(host: HostUnderTest<Pos>, options: FuzzOptions = {}): Promise<FuzzSummary> {
  const onWarning = (message: string): void => console.warn(visible(message));
  const { failures, fixed, unsent, blocked, ...summary } = await runFuzz(host, options, { onWarning });
  if (failures.length === 0) return summary;
  const texts = failures.map(({ report, scenario, file }) => {
    const again = file ? `Play it again with the option replay: ${JSON.stringify(file)}` : indented(scenario);
    return `${report}\nThe seed was ${summary.seed}.\n${again}`;
  });
  throw new Error(texts.join('\n\n'));
}
