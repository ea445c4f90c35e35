// The way in: checks the options, runs a campaign or the replays, and saves each failure. campaign.ts has the theory.
import { existsSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { misuse, reasonOf } from '../../../protocol/errors.ts';
import { checkOptions } from '../../../protocol/options.ts';
import { visible } from '../../../protocol/text.ts';
import { writeResult } from '../../files/result-file.ts';
import { findScenarios, loadScenario } from '../../files/scenario-files.ts';
import { Campaign, type Listener, replay, Tally } from './campaign.ts';
import type { Verdict } from './cases/hard-case.ts';
import { TABLE } from './cases/table.ts';
import { type Failure, indented } from './diagnose/report.ts';
import { savedFailure } from './failure-file.ts';
import { FUZZ_OPTIONS, type FuzzOptions } from './options.ts';
import { Runner } from './play/runner.ts';
import { setupOf } from './setup.ts';
import type { FuzzSummary, HostUnderTest } from './types.ts';

export interface FuzzResult extends FuzzSummary {
  failures: Failure[];
  /** The saved failures that no longer fail. */
  fixed: string[];
  /** The hard cases that there was no time for. */
  unsent: string[];
  /** A failure kept a campaign from going on. */
  blocked: boolean;
}

/** The hard cases that the fuzzer sends, with what a POS has to do with each. */
export function listCases(): { name: string; dimension: string; verdict: Verdict; about: string }[] {
  return TABLE.map(({ name, dimension, verdict, about }) => ({ name, dimension, verdict, about }));
}

/** If `out` is a folder, the file is named after the failure. Failures that would share a file are numbered. */
function fileFor({ name }: Failure, earlier: Failure[], out: string, keepGoing = false): string {
  const number = ({ length }: Failure[]): string => (length > 0 ? `-${length + 1}` : '');
  const ending = extname(out);
  const isFolder = (existsSync(out) && statSync(out).isDirectory()) || /[/\\]$/.test(out) || (keepGoing && !ending);
  if (isFolder) return join(out, `${name}${number(earlier.filter((each) => each.name === name))}.yaml`);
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
export async function runFuzz(host: HostUnderTest, given: FuzzOptions, listener: Listener): Promise<FuzzResult> {
  if (typeof host?.start !== 'function' || typeof host.observe !== 'function')
    misuse('The host has no start or no observe function', 'Give { start, observe, stop }.');
  const options = checkOptions(FUZZ_OPTIONS, given, 'The set of fuzz options');
  const files = options.replay?.flatMap((path) => (existsSync(path) ? findScenarios(path) : [loadScenario(path)]));
  const saved = files?.map((scenario) => ({ ...scenario, ...savedFailure(scenario) }));
  if (saved?.length === 0) misuse('The list of failures to replay is empty', 'Name a file or a folder.');
  const seed = saved?.[0]?.reader.seed ?? options.seed ?? options.reader?.seed ?? Math.floor(Math.random() * 2 ** 31);
  const [tally, checked, warnings] = [new Tally(), new Set<string>(), new Map<string, string>()];
  const [failures, fixed]: [Failure[], string[]] = [[], []];
  const warn = (message: string, topic = message): void => {
    if (!warnings.has(topic)) listener.onWarning(message);
    warnings.set(topic, warnings.get(topic) ?? message);
  };
  const fail = (failure: Failure): void => {
    failures.push(failure);
    listener.onFailure?.(failure);
  };
  const onFailure = (failure: Failure): void => {
    const path = options.out && fileFor(failure, failures, options.out, options.keepGoing);
    fail({ ...failure, file: path && save(path, failure.scenario, warn) });
  };
  let campaign: Campaign | undefined;
  if (saved) {
    if (Object.keys(options.reader ?? {}).length > 0) warn('A saved failure has its own reader, so yours is not used.');
    const forReplay = { ...options, faults: false, dialogue: false, jobs: 1 };
    for (const { reader, file, actions, oneReader } of saved) {
      // A scenario that names no level is at level 1.
      const setup = setupOf(host, { ...host.reader, level: 1, ...reader, clock: 'real' }, forReplay, warn);
      const runner = new Runner({ ...setup, oneReader });
      const failure = await replay(runner, actions, tally).finally(() => runner.close());
      for (const field of setup.checked) checked.add(field);
      if (failure) fail({ ...failure, file });
      else fixed.push(file);
    }
  } else {
    const reader = { level: 3, pacing: 'instant', ...host.reader, ...options.reader, seed } as const;
    const runner = new Runner({ ...setupOf(host, reader, options, warn), checked });
    campaign = new Campaign(runner, tally, { ...listener, onFailure });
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
